import type { Converter, ReadContext } from '../contracts.js'
import { canReadParts, whenLoaded } from '../converters/converter-set.js'
import { decodeText } from '../media/charset.js'
import { parseMediaType } from '../media/media-type.js'
import { runInTurns, runSync, type Steps } from '../steps.js'
import { applySchemaTypes } from './apply-types.js'
import { budgetOf, READ_STATE, usageOf, type ReadState } from './read-state.js'

export { BodyUsage, budgetOf, readStateOf, usageOf, type ReadState } from './read-state.js'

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
  const read = (bytes: Buffer, context: ReadContext) => whenReady(() => runSync(steps(bytes, context, false)))
  stepReaders.set(read, steps)
  return read
}

/**
 * Reads a body with a converter. Returns a promise only if the converter returns one, is not loaded yet, or takes
 * long.
 */
export function readWith(converter: Converter, bytes: Buffer, state: ReadState): unknown {
  return whenLoaded(converter, () => {
    const context = createReadContext(bytes, state)
    const steps = stepReaders.get(converter.read!)
    return steps ? runInTurns(steps(bytes, context, true)) : converter.read!(bytes, context)
  })
}

export function createReadContext(bytes: Buffer, state: ReadState): ReadContext {
  const { mediaType, schema, shape, limits, request, timeZone, firstYear } = state
  const context: ReadContext & { [READ_STATE]: ReadState } = {
    mediaType: mediaType.essence,
    parameters: mediaType.parameters,
    schema,
    shape,
    limits,
    timeZone,
    firstYear,
    request,
    text: (declared) => decodeText(bytes, mediaType.parameters.charset || declared, state.fallbackCharset),
    typed: (value) => applySchemaTypes(value, shape, context, budgetOf(context, bytes.length)),
    readPart(part, contentType, partShape) {
      const partType = parseMediaType(contentType)
      const reader = partType && state.converters.find(partType, 'read')
      if (!reader || !canReadParts(reader)) return part
      return readWith(reader, part, {
        ...state,
        mediaType: partType,
        schema: undefined,
        shape: partShape,
        usage: usageOf(context),
        budget: budgetOf(context, bytes.length),
      })
    },
    // This key is last, because V8 uses its fast template for an object literal only up to the first computed key.
    [READ_STATE]: state,
  }
  return context
}
