/**
 * A pulse lasts four slots, so each slot is the sum of four parts. `rows` holds the 16-bit index in `table` of each
 * slot's pulse, from three slots before the first.
 */
export function drawSlots(table: usize, rows: usize, slotCount: usize, slotBytes: usize, output: usize): void {
  for (const end = rows + 2 * slotCount; rows < end; rows += 2, output += slotBytes) {
    const oldest = table + slotBytes * (4 * <usize>load<u16>(rows) + 3);
    const third = table + slotBytes * (4 * <usize>load<u16>(rows, 2) + 2);
    const second = table + slotBytes * (4 * <usize>load<u16>(rows, 4) + 1);
    const newest = table + slotBytes * 4 * <usize>load<u16>(rows, 6);
    for (let at: usize = 0; at < slotBytes; at += 16) {
      const outer = f32x4.add(v128.load(oldest + at), v128.load(newest + at));
      v128.store(output + at, f32x4.add(outer, f32x4.add(v128.load(third + at), v128.load(second + at))));
    }
  }
}
