import { readFileSync } from 'node:fs';

export interface Block {
  /** Such as `README.md:17`. */
  where: string;
  language: string;
  lines: string[];
}

/** A page's fenced blocks, and the rest of it. */
export function readPage(path: string, text = readFileSync(path, 'utf8')) {
  const blocks: Block[] = [];
  const prose: string[] = [];
  let fence: RegExpMatchArray | null = null;
  for (const [i, line] of text.split('\n').entries()) {
    if (fence) {
      if (line.trim() === fence[2]) fence = null;
      else blocks.at(-1)!.lines.push(line.slice(fence[1].length));
    } else if ((fence = line.match(/^(\s*)(`{3,}|~{3,})(.*)/))) {
      blocks.push({ where: `${path}:${i + 1}`, language: fence[3], lines: [] });
    } else prose.push(line);
  }
  if (fence) throw new Error(`${blocks.at(-1)!.where}: the block has no end`);
  return { blocks, prose: prose.join('\n') };
}
