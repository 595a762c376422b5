/** Measures of a regular expression's tree. */
import type { RegexNode } from './syntax.js';

export function partsOf(node: RegexNode): RegexNode[] {
  if ('parts' in node) return node.parts;
  return 'inner' in node ? [node.inner] : [];
}

export function descendants(node: RegexNode): RegexNode[] {
  return [node, ...partsOf(node).flatMap(descendants)];
}

/** The fewest characters that it can match, or the most. */
export function lengthOf(node: RegexNode, end: 'least' | 'most'): number {
  if (node.kind === 'character') return 1;
  const lengths = partsOf(node).map((part) => lengthOf(part, end));
  if (node.kind === 'repeat') return lengths[0] && node[end] && lengths[0] * node[end];
  if (node.kind === 'choice') return Math[end === 'most' ? 'max' : 'min'](...lengths);
  return lengths.reduce((a, b) => a + b, 0);
}

export function hasNoFixedLength(node: RegexNode): boolean {
  return lengthOf(node, 'least') < lengthOf(node, 'most');
}
