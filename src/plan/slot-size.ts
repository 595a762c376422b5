/** Records are sorted and stored in slots of one size, which follows from the table's shape. */
import { widestRow, worstTotal, type Shape } from '../table/shape.js';

/** What a spilled record costs in memory, beyond its own bytes. */
export const RECORD_OVERHEAD = 96;

export interface SlotSize {
  /** The most bytes of a record that a slot holds. */
  recordBytes: number;
  /** The room for the records that are wider. They are kept aside, and their slots refer to them. */
  spillBytes: number;
}

/** Slots for any `rows` rows of a table, each with `extra` more bytes. A few wide rows may spill. */
export function slotSize(shape: Shape, rows: number, extra: number, spillRoom: number): SlotSize {
  let size = { recordBytes: widestRow(shape) + extra, spillBytes: 0 };
  for (const { bytes } of shape.widths) {
    const spilled = (width: number): number =>
      width > bytes ? width + extra + RECORD_OVERHEAD : 0;
    const spillBytes = worstTotal(shape, rows, spilled);
    if (spillBytes > spillRoom) break;
    // Spilling is worth its room only where it halves the slots.
    if (2 * (bytes + extra) <= size.recordBytes) size = { recordBytes: bytes + extra, spillBytes };
  }
  return size;
}
