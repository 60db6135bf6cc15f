import { inspect } from 'node:util'
import { expect } from 'vitest'
import { decodeXml } from '../../packages/xml/src/parsing/decode.js'
import { readWithGeneratedCode } from '../../packages/xml/src/reading/generated/reader.js'
import { loadGeneratedReader, readBody } from '../../packages/xml/src/reading/read-body.js'
import { readXml } from '../../packages/xml/src/reading/generic/reader.js'
import { createReadContext, usageOf } from '../../packages/model/src/reading/read-body.js'
import { parseMediaType } from '../../packages/model/src/media/media-type.js'

await loadGeneratedReader()

/** Returns the value that was read, with its key order and its ambiguities, or else the error. */
function outcomeOf(read, context) {
  try {
    const value = inspect(read(context), {
      depth: null,
      maxArrayLength: null,
      maxStringLength: null,
      breakLength: Infinity,
    })
    return { value, doubts: [...usageOf(context).ambiguities.values()].join() }
  } catch ({ code, message }) {
    return { code, message }
  }
}

/**
 * Asserts that a body has the same outcome as with the generic reader. Returns `refused`, `quick` if the generated
 * reader read it, or `plain` if the generic reader did.
 */
export function compareReaders(bytes, shape, { depth = 128, type = 'application/xml' } = {}) {
  const context = () =>
    createReadContext(bytes, { mediaType: parseMediaType(type), shape, limits: { depth } })
  const plain = outcomeOf((each) => readXml(decodeXml(bytes, each), shape, each), context())
  const both = outcomeOf((each) => readBody(bytes, each), context())
  if (JSON.stringify(both) !== JSON.stringify(plain)) expect(both, bytes.toString()).toEqual(plain)
  if ('code' in plain) return 'refused'
  return readWithGeneratedCode(Buffer.from(decodeXml(bytes, context())), shape, context()) ? 'quick' : 'plain'
}
