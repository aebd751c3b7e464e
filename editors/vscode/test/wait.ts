/** Waiting for a state, never for a length of time, is what lets these tests run on a busy machine. */
import { setTimeout as sleep } from "node:timers/promises";

export const PATIENCE_MS = 1000 * Number(process.env.PATIENCE_SECONDS ?? 90);

/** Repeats an action until it stops throwing. */
export async function eventually<T>(
  action: () => T | Promise<T>,
  patience = PATIENCE_MS,
): Promise<T> {
  const deadline = Date.now() + patience;
  for (;;) {
    try {
      return await action();
    } catch (error) {
      if (Date.now() > deadline) {
        throw error;
      }
      await sleep(250);
    }
  }
}
