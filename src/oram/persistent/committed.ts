import { ConflictError, IntegrityError } from '../../errors.js';
import { Channel } from '../../store/channel.js';
import type { TreeRoots } from '../access/array.js';
import { versionAt, type NodeId, type NodeStore } from '../access/nodes.js';
import { arraysIn } from './bodies.js';
import type { Header } from './header.js';
import { Log, MOST_RESTARTS } from './log.js';
import { persistentNodes, lineageName, VERSION_BYTES } from './names.js';
import { storeOf, type PersistentSettings } from './settings.js';
import { readView } from './lease.js';

export type NodePosition = Omit<NodeId, 'version'>;

/** The trees of the newest commit, read without the lease, so others may be replacing them. */
export class CommittedTrees {
  readonly log: Log;
  readonly nodes: NodeStore;
  head!: Header;
  /** The size of the commit's log entry. */
  stateBytes = 0;
  trees: TreeRoots[] = [];
  /** The children's versions in the last node read of each tier. */
  #path: { tree: number; number: number; versions: Uint8Array }[] = [];
  #lineageNames: Set<string> | undefined;

  private constructor(private readonly settings: PersistentSettings) {
    this.log = new Log(settings, settings.memory);
    this.nodes = persistentNodes(settings, new Channel(storeOf(settings), 0));
  }

  static async open(settings: PersistentSettings): Promise<CommittedTrees> {
    const committed = new CommittedTrees(settings);
    await committed.#load();
    return committed;
  }

  /** Runs `read`, again on the newer commit whenever one has taken away what it needs. */
  async following<T>(read: () => Promise<T>): Promise<T> {
    for (let restarts = 0; restarts < MOST_RESTARTS; restarts++) {
      try {
        return await read();
      } catch (error) {
        if (!(error instanceof IntegrityError)) throw error;
        const { base } = this.head;
        await this.#load();
        if (this.head.base === base) throw error;
      }
    }
    throw new ConflictError('other clients keep changing this ORAM: try again');
  }

  /** The committed version of a node. Asked in order, it reads each ancestor once. */
  async versionOf({ tree, tier, number }: NodePosition): Promise<Uint8Array> {
    const { tiers, rootVersions } = this.trees[tree];
    if (tier === 0) return versionAt(rootVersions, number, VERSION_BYTES);
    const { children, bytes } = tiers[tier - 1];
    const parent = { tree, tier: tier - 1, number: Math.floor(number / children) };
    let known = this.#path[parent.tier];
    if (known?.tree !== tree || known.number !== parent.number) {
      const version = await this.versionOf(parent);
      const [plain] = await this.nodes.read([{ ...parent, version }], bytes);
      known = { ...parent, versions: plain.slice(0, children * VERSION_BYTES) };
      this.#path[parent.tier] = known;
    }
    return versionAt(known.versions, number % children, VERSION_BYTES);
  }

  async lineageNames(): Promise<Set<string>> {
    if (this.#lineageNames !== undefined) return this.#lineageNames;
    const names = new Set<string>();
    for await (const { version } of this.log.lineage.pages(this.head.lineage)) {
      names.add(lineageName(this.settings.prefix, version));
    }
    return (this.#lineageNames = names);
  }

  async #load(): Promise<void> {
    this.#lineageNames = undefined;
    this.trees = [];
    this.#path = [];
    const { head, state } = await readView(this.settings, this.log);
    this.head = head;
    this.stateBytes = state.buffer.length;
    this.trees = arraysIn(state, this.nodes).flatMap(({ trees }) => trees);
  }
}
