/**
 * RE2 divides a match among its groups by the first way that fits, and PostgreSQL by the longest.
 * Where those may differ, the same pattern is also run with other preferences, to find out.
 */
import { unsupported } from '../../problems.js';
import type { RegexNode } from './syntax.js';
import { descendants, hasNoFixedLength, lengthOf } from './tree.js';

/** Each is compiled, and run on every match whose groups are read. */
const MOST_RIVALS = 64;

function mapped(node: RegexNode, change: (node: RegexNode) => RegexNode): RegexNode {
  if ('parts' in node)
    return change({ ...node, parts: node.parts.map((part) => mapped(part, change)) });
  return change('inner' in node ? { ...node, inner: mapped(node.inner, change) } : node);
}

/** Among branches of fixed lengths, the first that fits is then the longest. */
export function longestFirst(root: RegexNode): RegexNode {
  const byLength = (a: RegexNode, b: RegexNode): number =>
    lengthOf(b, 'most') - lengthOf(a, 'most') || 0;
  return mapped(root, (node) =>
    node.kind === 'choice' ? { ...node, parts: node.parts.toSorted(byLength) } : node,
  );
}

/** The pattern with each branch of no fixed length tried first, and with a group's repeats lazy. */
export function rivalsOf(root: RegexNode): RegexNode[] {
  let count = 0;
  const replaced = (old: RegexNode, fresh: RegexNode): RegexNode => {
    if (++count <= MOST_RIVALS) return replace(root, old, fresh);
    throw unsupported(
      'the text of a group, in a regular expression with so many branches and repeats',
    );
  };
  return descendants(root).flatMap((node) => {
    if (node.kind === 'choice' && node.parts.some(hasNoFixedLength)) {
      const { parts } = node;
      const leading = (first: RegexNode): RegexNode[] => [
        first,
        ...parts.filter((part) => part !== first),
      ];
      return parts.slice(1).map((first) => replaced(node, { ...node, parts: leading(first) }));
    }
    if (node.kind !== 'sequence' || node === root) return [];
    // A repeat that takes less may leave the parts after it room to take more.
    const repeats = node.parts.filter(hasNoFixedLength).slice(0, -1).flatMap(descendants);
    return repeats.flatMap((part) =>
      part.kind === 'repeat' && part.preference
        ? replaced(part, { ...part, preference: 'shortest' })
        : [],
    );
  });
}

function replace(node: RegexNode, old: RegexNode, fresh: RegexNode): RegexNode {
  if (node === old) return fresh;
  if ('parts' in node)
    return { ...node, parts: node.parts.map((part) => replace(part, old, fresh)) };
  return 'inner' in node ? { ...node, inner: replace(node.inner, old, fresh) } : node;
}
