import type { Converter, ReadContext } from '../contracts.js'
import { decodeText } from '../media/charset.js'
import { parseMediaType } from '../media/media-type.js'
import { runAtOnce, runInTurns, type Steps } from '../steps.js'
import { readsParts, whenLoaded } from './converter-set.js'
import { budgetOf, READING, tallyOf, type Reading } from './reading-state.js'
import { typed } from './typed.js'

export { budgetOf, readingOf, Tally, tallyOf, type Reading } from './reading-state.js'

/** It may yield a promise only if `canWait`. */
type StepReader = (bytes: Buffer, context: ReadContext, canWait: boolean) => Steps<unknown>

const stepReaders = new WeakMap<object, StepReader>()

/**
 * Creates a converter's `read` for work that may take long. The suite runs it in turns of the event loop. If an app
 * calls it directly, it runs without interruption.
 */
export function readInSteps(
  steps: StepReader,
  /** Runs a function once the converter's library has loaded. */
  whenReady: (read: () => unknown) => unknown = (read) => read(),
): NonNullable<Converter['read']> {
  const read = (bytes: Buffer, context: ReadContext) =>
    whenReady(() => runAtOnce(steps(bytes, context, false)))
  stepReaders.set(read, steps)
  return read
}

/**
 * Reads a body with a converter. Returns a promise only if the converter returns one, is not loaded yet, or takes
 * long.
 */
export function readWith(converter: Converter, bytes: Buffer, reading: Reading): unknown {
  return whenLoaded(converter, () => {
    const context = contextFor(bytes, reading)
    const steps = stepReaders.get(converter.read!)
    return steps ? runInTurns(steps(bytes, context, true)) : converter.read!(bytes, context)
  })
}

export function contextFor(bytes: Buffer, reading: Reading): ReadContext {
  const { mediaType, schema, shape, limits, request, timeZone, firstYear } = reading
  const context: ReadContext & { [READING]: Reading } = {
    mediaType: mediaType.essence,
    parameters: mediaType.parameters,
    schema,
    shape,
    limits,
    timeZone,
    firstYear,
    request,
    text: (declared) => decodeText(bytes, mediaType.parameters.charset || declared, reading.fallbackCharset),
    typed: (value) => typed(value, shape, context, budgetOf(context, bytes.length)),
    readPart(part, contentType, partShape) {
      const partType = parseMediaType(contentType)
      const reader = partType && reading.converters.find(partType, 'read')
      if (!reader || !readsParts(reader)) return part
      return readWith(reader, part, {
        ...reading,
        mediaType: partType,
        schema: undefined,
        shape: partShape,
        tally: tallyOf(context),
        budget: budgetOf(context, bytes.length),
      })
    },
    // This key is last, because V8 uses its fast template for an object literal only up to the first computed key.
    [READING]: reading,
  }
  return context
}
