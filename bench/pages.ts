/** Puts a section's figures into the page of the manual that shows them. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';

const DOCS = join(import.meta.dirname, '../docs');
const END = '<!-- end of bench -->';

/** The page has `<!-- bench: SECTION -->` before the figures, and `END` after them. */
export async function updatePage(section: string, figures: string): Promise<void> {
  const start = `<!-- bench: ${section} -->`;
  for (const name of readdirSync(DOCS).filter((file) => file.endsWith('.md'))) {
    const path = join(DOCS, name);
    const page = readFileSync(path, 'utf8');
    const from = page.indexOf(start);
    const to = page.indexOf(END, from);
    if (from < 0 || to < 0) continue;
    const updated = `${page.slice(0, from)}${start}\n\n${figures}\n\n${page.slice(to)}`;
    writeFileSync(path, await format(updated, { ...(await resolveConfig(path)), filepath: path }));
    return;
  }
  throw new Error(`no page in docs/ has ${start} and then ${END}`);
}
