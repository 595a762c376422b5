export interface ErrorPlace {
  /** How many lines below the statement's first. */
  linesDown: number;
  /** The text of that line, before the place and from it on. */
  before: string;
  after: string;
}

const POSITION = / \(at character (\d+)\)(?=:|$)/;

/** Takes the position out of an error's message, and finds it in the statement. */
export function locateError(message: string, sql: string): { message: string; place?: ErrorPlace } {
  const found = POSITION.exec(message);
  if (!found) return { message };
  const earlier = [...sql].slice(0, Number(found[1]) - 1).join('');
  const lines = earlier.split('\n');
  const [after] = sql.slice(earlier.length).split('\n', 1);
  const place = { linesDown: lines.length - 1, before: lines.at(-1)!, after };
  return { message: message.replace(POSITION, ''), place };
}
