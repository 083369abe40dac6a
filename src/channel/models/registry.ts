import { CASSIOLI_WIN_MOLISCH } from "./cassioli-win-molisch.js";
import { IEEE_802_15_3A } from "./ieee-802-15-3a.js";
import { IEEE_802_15_4A } from "./ieee-802-15-4a.js";
import { LOG_NORMAL } from "./log-normal.js";
import type { ChannelModel } from "./model.js";

export const CHANNEL_MODELS: readonly ChannelModel[] = [
  ...IEEE_802_15_3A,
  ...IEEE_802_15_4A,
  CASSIOLI_WIN_MOLISCH,
  LOG_NORMAL,
];
