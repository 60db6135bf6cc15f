import { unrolling } from '@fastify-conneg/model/internal/writing'
import { onTestFinished } from 'vitest'

/**
 * Writers start small, and are unrolled after a megabyte. Each pair is a name, and the threshold in bytes that selects
 * that kind of writer from the start.
 */
export const WRITER_KINDS = [
  ['small writers', Infinity],
  ['unrolled writers', 0],
]

/** Sets the threshold until the test ends. */
export function unrollAfter(bytes) {
  const usual = unrolling.afterBytes
  unrolling.afterBytes = bytes
  onTestFinished(() => void (unrolling.afterBytes = usual))
}
