import { unrolling } from '@fastify-conneg/model/internal'
import { onTestFinished } from 'vitest'

/** Writers start small, and are unrolled after a megabyte. These pairs of a name and a number of bytes give each kind at once. */
export const WRITER_KINDS = [
  ['small writers', Infinity],
  ['unrolled writers', 0],
]

/** Holds until the test has ended. */
export function unrollAfter(bytes) {
  const usual = unrolling.afterBytes
  unrolling.afterBytes = bytes
  onTestFinished(() => void (unrolling.afterBytes = usual))
}
