import type { PublicFacts } from '../plan/facts.js';
import type { QuerySchedule } from '../plan/planner.js';
import type { CompiledSelect } from '../sql/compiled.js';
import type { PassesStage } from './stages.js';

/** A SELECT with its schedule. `select` and `stages` are secret; `facts` and `schedule` are public. */
export interface PlannedQuery {
  select: CompiledSelect;
  stages: PassesStage;
  facts: PublicFacts;
  schedule: QuerySchedule;
  /** Whether the user named the plan. */
  isPlanNamed: boolean;
}
