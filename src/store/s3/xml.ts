// S3's answers are flat lists of known tags. Reading them by tag takes linear time and expands no
// entity that the server defines, which matters because the server is not trusted.

const NAMED: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** The markup inside each `<tag>` of `xml`. */
export function elements(xml: string, tag: string): string[] {
  const [open, close] = [`<${tag}>`, `</${tag}>`];
  const found: string[] = [];
  for (let start = xml.indexOf(open); start >= 0;) {
    const end = xml.indexOf(close, start);
    if (end < 0) break;
    found.push(xml.slice(start + open.length, end));
    start = xml.indexOf(open, end);
  }
  return found;
}

/** The text of the first `<tag>` of `xml`. */
export function textOf(xml: string, tag: string): string | undefined {
  return elements(xml, tag)
    .at(0)
    ?.replace(/&(amp|lt|gt|quot|apos|#\d{1,6}|#x[\da-fA-F]{1,5});/g, (_, entity: string) => {
      return NAMED[entity] ?? String.fromCodePoint(Number(`0${entity.slice(1)}`));
    });
}

/** Text made safe for XML and HTML, in elements and in quoted attributes. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** One element for each field that has a value. */
export function fields(values: Record<string, string | number | boolean | undefined>): string {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([tag, value]) => `<${tag}>${escapeMarkup(String(value))}</${tag}>`)
    .join('');
}
