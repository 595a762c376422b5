/** The check against rollback and forks: the newest version must follow from all that were seen. */
import { IntegrityError } from '../../errors.js';
import { LostArchiveError, tokensAt, type Lineage } from './ancestry.js';
import type { VersionMark } from './rollback-guard.js';

export const RESTORE_HINT =
  'if it was restored on purpose, run `hushtable verify --accept-restore`; ' +
  'to look at a backup, use another HUSHTABLE_STATE_DIR';

/**
 * `warn` hears of the one case that cannot be checked, in which format 1 has forgotten the token.
 */
export async function assertDescends(
  lineage: Lineage,
  seen: readonly VersionMark[],
  warn: (message: string) => void,
): Promise<void> {
  const newest = lineage.manifest.version;
  const versions = seen.map(({ version }) => version);
  if (Math.max(...versions) > newest) {
    throw new IntegrityError(
      `the vault was rolled back: the store has version ${newest}, and this client ` +
        `has seen ${Math.max(...versions)}; ${RESTORE_HINT}`,
    );
  }
  const tokens = await tokensAt(lineage, versions).catch((error: unknown) => {
    if (!(error instanceof LostArchiveError)) throw error;
    throw new IntegrityError(
      `the vault may have been forked: ${error.message}, so version ${newest} cannot be traced ` +
        'back to what this client saw; to trust it all the same, run `hushtable verify --accept-restore`',
    );
  });
  for (const { version, token } of seen) {
    if (!tokens.has(version)) {
      warn(
        `cannot check that version ${newest} follows from the version ${version} that this ` +
          'client saw: an earlier release kept only the last 1,000 commits',
      );
    } else if (tokens.get(version) !== token) {
      throw new IntegrityError(
        `the vault was forked: version ${newest} does not follow from the version ` +
          `${version} that this client saw; ${RESTORE_HINT}`,
      );
    }
  }
}
