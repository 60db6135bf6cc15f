import type { ReadContext } from '@fastify-conneg/model'
import { sourceAt } from '@fastify-conneg/model/converting'
import { typeByConditions } from '@fastify-conneg/model/internal'
import { decodeXml, isPlainUtf8 } from './decode.js'
import type { readQuickly } from './fast/reader.js'
import { readXml } from './reader.js'
import { fromNodeText } from './values.js'

const LONE_SURROGATE = /\p{Surrogate}/u

let quickReader: typeof readQuickly | undefined
let loading: Promise<void> | undefined

/**
 * The first body starts loading the generated reader, but does not wait for it. The generic reader returns the same
 * values in the meantime.
 */
export function loadQuickReader(): Promise<void> {
  return (loading ??= import('./fast/reader.js').then(
    (module) => void (quickReader = module.readQuickly),
    (error: Error) =>
      process.emitWarning(
        `XML bodies are read more slowly than they could be: ${error.message}`,
        'FastifyConnegWarning',
      ),
  ))
}

/** Reads an XML body as data. It tries the generated reader first, and falls back to the generic reader. */
export function readBody(bytes: Buffer, context: ReadContext): unknown {
  return typeByConditions(readElements(bytes, context), context.shape, (text, shape, keys) =>
    fromNodeText(text, shape, sourceAt(keys, { context })),
  )
}

function readElements(bytes: Buffer, context: ReadContext): unknown {
  if (!quickReader) {
    void loadQuickReader()
    return readXml(decodeXml(bytes, context), context.shape, context)
  }
  const text = isPlainUtf8(bytes, context) ? undefined : decodeXml(bytes, context)
  // UTF-8 cannot encode a lone surrogate. Such a text goes to the generic reader, which refuses it.
  const utf8 = text === undefined ? bytes : LONE_SURROGATE.test(text) ? undefined : Buffer.from(text)
  const read = utf8 && quickReader(utf8, context.shape, context)
  return read ? read.value : readXml(text ?? decodeXml(bytes, context), context.shape, context)
}
