/** Chooses the trees of a Path ORAM, by least weight of traffic. */
import { LARGEST_OBJECT } from '../../store/store.js';
import { KiB } from '../../units.js';
import { stashBits, stashFor, touchTraffic, writeTraffic } from './cost.js';
import { flatPoolLimit } from './flat-pool.js';
import { jointFootprint, memoryFor, treeFootprint, type Footprint } from './footprint.js';
import { leafBytes, mapBytes, slotBytes, tiersOf, treeStateBytes } from '../layout.js';
import type { OramGeometry, SharedGeometry, TreeGeometry } from '../layout.js';
import { accessWeight, type OramNeeds } from './needs.js';
import { readRoundTrips, treeRoundTrips } from './round-trips.js';
import { planRoute } from './route-plan.js';

/** A persistent ORAM's state is one object. */
const LARGEST_STATE = (7 / 8) * LARGEST_OBJECT;
/** Block sizes tried for the trees that hold position maps. */
const MAP_BLOCK_BYTES = [48, 192];
/** A map this small is never worth a tree. */
const SMALL_MAP_BYTES = 4 * KiB;
const MOST_TIER_LEVELS = 12;
/** The room tried in a flat tree's nodes beyond their mean load, in standard deviations. */
const FLAT_MARGINS = [0.7, 1.4, 2.1, 3];
const MOST_FLAT_LOAD = 1024;

/** One way to hold some trees. */
interface Choice extends Footprint {
  trees: TreeGeometry[];
  cost: number;
  /** The round trips in which one batch reads. */
  rounds: number;
}

/** The cheapest Path ORAM that fits the budget and is `acceptable`, if there is one. */
export function planTrees(
  needs: OramNeeds,
  acceptable: (geometry: OramGeometry) => boolean = () => true,
): OramGeometry | undefined {
  return new Planner(needs).best(acceptable);
}

class Planner {
  readonly #shared: SharedGeometry;
  readonly #maps = new Map<string, Choice[]>();

  constructor(private readonly needs: OramNeeds) {
    const { batch, batches, persistent } = needs;
    // The stash grows with the accesses planned, so that they overflow it with chance 2^-45 in all.
    const stash = stashFor(Math.max(59, 45 + Math.log2(1 + batch * batches)));
    this.#shared = { batch, persistent, stash };
  }

  best(acceptable: (geometry: OramGeometry) => boolean): OramGeometry | undefined {
    const { blocks, blockBytes, memory, mostRounds = Infinity } = this.needs;
    const shapes = this.#shapes(blocks, blockBytes);
    const choices = MAP_BLOCK_BYTES.flatMap((size) => this.#withMaps(shapes, size));
    const excess = ({ rounds }: Choice): number => Math.max(0, rounds - mostRounds);
    for (const { trees } of choices.sort((a, b) => excess(a) - excess(b) || a.cost - b.cost)) {
      const geometry = { blocks, blockBytes, memory, ...this.#shared, trees };
      if (acceptable(geometry) && trees.every((tree) => planRoute(geometry, tree))) return geometry;
    }
    return undefined;
  }

  /** For every number of cached levels: the flat trees, and every number of even tiers. */
  #shapes(blocks: number, blockBytes: number): Choice[] {
    const levels = Math.max(2, Math.ceil(Math.log2(blocks)));
    const trees: TreeGeometry[] = [];
    for (let cached = 0; cached < levels; cached++) {
      const remote = levels - cached;
      const whole = { blocks, blockBytes, cached, tiers: [remote] };
      // No pool is smaller than a block for each node of the first tier.
      if (!this.#fits({ resident: 2 ** cached * slotBytes(whole), working: 0 })) break;
      trees.push(...this.#flatTrees(whole));
      for (let count = Math.ceil(remote / MOST_TIER_LEVELS); count <= remote; count++) {
        const tiers = Array.from({ length: count }, (_, i) => Math.floor((remote + i) / count));
        trees.push({ ...whole, tiers });
      }
    }
    return trees.flatMap((tree) => this.#choice(tree) ?? []);
  }

  #flatTrees(tree: TreeGeometry): TreeGeometry[] {
    const { blocks } = tree;
    const nodes = 2 ** tree.cached;
    const load = blocks / nodes;
    if (nodes === 1 || load > MOST_FLAT_LOAD) return [];
    const capacities = FLAT_MARGINS.map((margin) => Math.ceil(load + margin * Math.sqrt(load)));
    return [...new Set(capacities)].map((capacity) => {
      const pool = flatPoolLimit({ blocks, nodes, capacity }, stashBits(this.#shared.stash));
      return { ...tree, flat: { capacity, pool } };
    });
  }

  #choice(tree: TreeGeometry): Choice | undefined {
    const { needs } = this;
    const footprint = treeFootprint(this.#shared, tree);
    const tiers = tiersOf(this.#shared, tree);
    if (!this.#fits(footprint) || tiers.some(({ bytes }) => bytes > LARGEST_OBJECT)) {
      return undefined;
    }
    const once = needs.persistent
      ? 2 * treeStateBytes(this.#shared, tree)
      : accessWeight(needs, writeTraffic(tiers), 0);
    const each = touchTraffic(tiers);
    const cost = once + needs.batches * accessWeight(needs, each, treeRoundTrips(tiers));
    const rounds = readRoundTrips(tiers);
    return { ...footprint, trees: [tree], cost, rounds };
  }

  /** Each shape with each way to hold its position map. */
  #withMaps(shapes: Choice[], mapBlockBytes: number): Choice[] {
    const choices: Choice[] = [];
    for (const shape of shapes) {
      for (const map of this.#mapChoices(shape.trees[0], mapBlockBytes)) {
        const { resident, working } = jointFootprint(shape, map);
        if (!this.#fits({ resident, working })) continue;
        const trees = shape.trees.concat(map.trees);
        const rounds = shape.rounds + map.rounds;
        choices.push({ resident, working, trees, cost: shape.cost + map.cost, rounds });
      }
    }
    return choices;
  }

  #mapChoices(tree: TreeGeometry, mapBlockBytes: number): Choice[] {
    const { persistent, memory } = this.needs;
    const bytes = mapBytes(tree);
    const key = `${bytes}/${mapBlockBytes}`;
    let choices = this.#maps.get(key);
    if (choices !== undefined) return choices;

    const cost = persistent ? 2 * bytes : 0;
    choices = [{ trees: [], resident: bytes, working: 0, cost, rounds: 0 }];
    if (bytes > SMALL_MAP_BYTES && (persistent || bytes > memory / 8)) {
      const blocks = Math.ceil(tree.blocks / (mapBlockBytes / leafBytes(tree)));
      const shapes = frontier(this.#shapes(blocks, mapBlockBytes));
      choices.push(...frontier(this.#withMaps(shapes, mapBlockBytes)));
    }
    this.#maps.set(key, choices);
    return choices;
  }

  #fits(footprint: Footprint): boolean {
    const { persistent, memory } = this.needs;
    if (persistent && footprint.resident > LARGEST_STATE) return false;
    return memoryFor(footprint, persistent) <= memory;
  }
}

/** The choices that are cheaper than every smaller one. */
function frontier(choices: Choice[]): Choice[] {
  const kept: Choice[] = [];
  choices.sort((a, b) => a.resident + a.working - (b.resident + b.working));
  for (const choice of choices) {
    if (choice.cost < (kept.at(-1)?.cost ?? Infinity)) kept.push(choice);
  }
  return kept;
}
