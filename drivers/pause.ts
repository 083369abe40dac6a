/** Waits, unless one of the signals is aborted: then it rejects with that signal's own reason. */
export function pause(durationMs: number, ...signals: readonly (AbortSignal | undefined)[]): Promise<void> {
  return new Promise((resolve, reject) => {
    const finish = (): void => {
      clearTimeout(timer);
      for (const signal of signals) signal?.removeEventListener("abort", finish);
      const aborted = signals.find((signal) => signal?.aborted);
      if (aborted) reject(aborted.reason);
      else resolve();
    };
    const timer = setTimeout(finish, durationMs);
    for (const signal of signals) signal?.addEventListener("abort", finish);
    if (signals.some((signal) => signal?.aborted)) finish();
  });
}
