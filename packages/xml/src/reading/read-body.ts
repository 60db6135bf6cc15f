import type { ReadContext } from '@fastify-conneg/model'
import { textSourceAt } from '@fastify-conneg/model/internal/reading'
import { convertConditionalTexts } from '@fastify-conneg/model/internal/schema'
import { fromNodeText } from '../mapping/values.js'
import { decodeXml, isUtf8WithoutBom } from '../parsing/decode.js'
import type { readWithGeneratedCode } from './generated/reader.js'
import { readXml } from './generic/reader.js'

const LONE_SURROGATE = /\p{Surrogate}/u

let generatedReader: typeof readWithGeneratedCode | undefined
let loading: Promise<void> | undefined

/**
 * The first body starts loading the generated reader, but does not wait for it. The generic reader returns the same
 * values in the meantime.
 */
export function loadGeneratedReader(): Promise<void> {
  return (loading ??= import('./generated/reader.js').then(
    (module) => void (generatedReader = module.readWithGeneratedCode),
    (error: Error) =>
      process.emitWarning(
        `XML bodies are read more slowly than they could be: ${error.message}`,
        'FastifyConnegWarning',
      ),
  ))
}

/** Reads an XML body as data. It tries the generated reader first, and falls back to the generic reader. */
export function readBody(bytes: Buffer, context: ReadContext): unknown {
  return convertConditionalTexts(readElements(bytes, context), context.shape, (text, shape, keys) =>
    fromNodeText(text, shape, textSourceAt(keys, { context })),
  )
}

function readElements(bytes: Buffer, context: ReadContext): unknown {
  if (!generatedReader) {
    void loadGeneratedReader()
    return readXml(decodeXml(bytes, context), context.shape, context)
  }
  const text = isUtf8WithoutBom(bytes, context) ? undefined : decodeXml(bytes, context)
  // UTF-8 cannot encode a lone surrogate. Such a text goes to the generic reader, which refuses it.
  const utf8 = text === undefined ? bytes : LONE_SURROGATE.test(text) ? undefined : Buffer.from(text)
  const read = utf8 && generatedReader(utf8, context.shape, context)
  return read ? read.value : readXml(text ?? decodeXml(bytes, context), context.shape, context)
}
