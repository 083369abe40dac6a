import { damageNotes } from "../measure/link/rate-text.js";
import type { LinkResult } from "../measure/link/result.js";
import type { Section } from "./model.js";
import { RATE_TITLES, rateCells, ratePlots, sharedFacts } from "./rates.js";

export function linkSection(result: LinkResult): Section {
  const { receivers, emulated, parameters, impairments, applied, transport } = result;
  const points = receivers.map((counts, x) => ({ curve: emulated ? "emulated" : "measured", x, counts }));
  const axis = { label: "Receiver", categories: receivers.map(({ receiver }) => receiver) };
  return {
    title: "Errors",
    emulated,
    facts: sharedFacts([result]),
    // A lone point says no more than its row of the table.
    plots: points.length > 1 ? ratePlots(points, axis, emulated) : [],
    tables: [{ titles: RATE_TITLES, rows: receivers.map(rateCells) }],
    notes: damageNotes([result]),
    settings: { parameters, impairments, applied, transport },
  };
}
