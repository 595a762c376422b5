/**
 * Packs a table's rows into as few pages as hold them, in order, without showing where the gaps
 * were. A plain copy would show that, by how many pages it read for each one that it wrote.
 */
import { InternalError } from '../errors.js';
import { LinearOram, type Scratch } from '../oram/linear.js';
import { ExtentWriter, type ExtentTarget, type WrittenExtent } from '../table/extent-writer.js';
import { pageCount, pagesWithin } from '../table/layout.js';
import { PageBuilder } from '../table/codecs/page-builder.js';
import { scanWithin, type TableReader } from '../table/scan.js';
import { ShapeTally } from '../table/shape.js';

/**
 * A table that does not fit in memory goes through scratch in units of several pages: one is written
 * for each that is read, empty unless enough packed pages are ready. A unit starts with a double: 0 if
 * it is empty, else 1 + the number of empty units before it.
 */
const UNIT_HEADER_BYTES = 8;

export async function compact(
  table: TableReader,
  target: ExtentTarget,
  scratch: Scratch,
): Promise<WrittenExtent> {
  const { pageBytes, budget } = target;
  const inputPages = pageCount(table.layout);
  const inMemory = inputPages * pageBytes <= budget / 2;
  const unitPages = inMemory ? Infinity : pagesWithin(budget / 64, pageBytes);
  const unitBytes = UNIT_HEADER_BYTES + unitPages * pageBytes;
  const units = new LinearOram(scratch, 'units', Math.floor(inputPages / unitPages) + 2, unitBytes);

  // An input page can complete one output page at most, so each unit read completes one unit at most.
  const builder = new PageBuilder(table.types, pageBytes);
  const tally = new ShapeTally(pageBytes);
  const ready: Uint8Array[] = [];
  let outputPages = 0;
  let read = 0;
  let gaps = 0;
  const closePage = (): void => {
    const { bytes, rowWidths } = builder.finish();
    tally.addPage(rowWidths);
    ready.push(bytes);
    outputPages++;
  };
  const writeUnit = (index: number, real: boolean): Promise<void> => {
    const unit = new Uint8Array(unitBytes);
    if (real) {
      new DataView(unit.buffer).setFloat64(0, gaps + 1, true);
      for (const [i, page] of ready.splice(0, unitPages).entries()) {
        unit.set(page, UNIT_HEADER_BYTES + i * pageBytes);
      }
    } else gaps++;
    return units.write(index, unit);
  };
  for await (const page of scanWithin(table, budget)) {
    for (const row of page.rows()) while (!builder.add(row)) closePage();
    read++;
    if (read % unitPages === 0) await writeUnit(read / unitPages - 1, ready.length >= unitPages);
  }
  if (builder.rowCount > 0) closePage();

  const writer = new ExtentWriter(target);
  if (inMemory) {
    for (const bytes of ready) await writer.add({ bytes, rowWidths: [] });
  } else {
    // What is left may fill one unit and start another.
    await writeUnit(units.blocks - 2, true);
    await writeUnit(units.blocks - 1, true);
    if (ready.length > 0) throw new InternalError('packing made more pages than it read');
    const ahead = Math.floor(budget / 8 / unitBytes);
    const base = Math.max(2, Math.floor(budget / 2 / unitBytes));
    const version = await closeGaps(units, base, ahead);
    const full = strided(Math.ceil(outputPages / unitPages), 1);
    for await (const [index, unit] of units.readEach(ahead, () => version, full)) {
      for (let page = 0; page < Math.min(unitPages, outputPages - index * unitPages); page++) {
        const at = UNIT_HEADER_BYTES + page * pageBytes;
        await writer.add({ bytes: unit.subarray(at, at + pageBytes), rowWidths: [] });
      }
    }
    await units.destroy();
  }
  return { extent: (await writer.finish()).extent, tally };
}

/**
 * Moves each unit left past the gaps before it, one digit of that distance a pass, lowest first.
 * Two units never meet, since the distance grows by less than the places between them. Every pass
 * rewrites every unit in a fixed order. Returns the number of passes.
 */
async function closeGaps(units: LinearOram, base: number, ahead: number): Promise<number> {
  const empty = new Uint8Array(units.blockBytes);
  let pass = 0;
  for (let stride = 1; stride < units.blocks; stride *= base, pass++) {
    const version = pass;
    const reads = units.readEach(ahead, () => version, strided(units.blocks, stride));
    for (let first = 0; first < stride; first++) {
      const moved = new Map<number, Uint8Array>();
      const lag = (base - 1) * stride;
      for (let at = first; at - lag < units.blocks; at += stride) {
        if (at < units.blocks) {
          const [, unit] = (await reads.next()).value as [number, Uint8Array];
          const distance = new DataView(unit.buffer, unit.byteOffset).getFloat64(0, true) - 1;
          if (distance >= 0) moved.set(at - (Math.floor(distance / stride) % base) * stride, unit);
        }
        if (at < lag) continue;
        await units.write(at - lag, moved.get(at - lag) ?? empty, pass + 1);
        moved.delete(at - lag);
      }
    }
  }
  return pass;
}

/**
 * Every number below `count`: first the multiples of `stride`, then those one greater, and so on.
 */
function* strided(count: number, stride: number): Generator<number> {
  for (let first = 0; first < stride; first++) {
    for (let at = first; at < count; at += stride) yield at;
  }
}
