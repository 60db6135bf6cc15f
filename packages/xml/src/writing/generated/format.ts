import type { Shape, ValueRules, WriteContext } from '@fastify-conneg/model'
import {
  CodegenContext,
  Shaper,
  WriterCache,
  writeToBuffer,
  type CachedWriter,
  type GeneratedFormat,
} from '@fastify-conneg/model/internal/writing'
import { isMixedContent, isSpaceSeparated } from '../../mapping/names.js'
import { escapeXmlForCharset } from '../escape.js'
import { rootItemNaming, xmlDeclaration, XmlWriter } from '../generic-writer.js'
import { ElementEmitter } from './emitter.js'

const DECLARATION = xmlDeclaration('utf-8')
const END_OF_NAME = [0x20, 0x2f, 0x3e]

function createCachedWriter(codegen: CodegenContext): CachedWriter {
  const writer = XmlWriter.for(codegen.shape)
  const put = codegen.putFor('xml', () => ElementEmitter.root(writer, codegen.shape, [DECLARATION]))
  return (value) => {
    const { xml: buffer, declarations } = writer.collectDeclarations(() => writeToBuffer(put, value))
    if (declarations === '') return buffer
    let end = DECLARATION.length
    while (!END_OF_NAME.includes(buffer.bytes[end]!)) end++
    buffer.insert(end, declarations)
    return buffer
  }
}

/** Connects XML to the code generator, which creates a writer for each response schema. */
export const generatedXml: GeneratedFormat = {
  takesPlainData: true,

  createCachedWriter,
  write: (value, { pretty }, codegen) => (pretty ? undefined : createCachedWriter(codegen)(value)),

  stream(context, codegen, list) {
    const writer = XmlWriter.for(list)
    if (
      context.pretty ||
      isMixedContent(list) ||
      isSpaceSeparated(list) ||
      (codegen.takesPlainData && !writer.mayHoldNull)
    )
      return undefined
    const { name, tags } = writer.rootList
    const rowWriter = writer.rows(context)
    const emitter = () =>
      new ElementEmitter(writer, 'item', rootItemNaming(name, codegen.shape), tags.defaultUri)
    return { start: rowWriter.start(), row: codegen.putFor('xml row', emitter), end: rowWriter.end() }
  },
}

/** The converter's `compile` method. It returns a function that writes a handler's value as XML, for any charset. */
export function compileWriter(
  shape: Shape,
  rules: ValueRules,
): (value: unknown, context: WriteContext) => string {
  const codegen = new CodegenContext(
    new WriterCache(new Shaper({ rules, recordsBranches: true })),
    shape,
    undefined,
  )
  return (value, context) => {
    const text = createCachedWriter(codegen)(value).toText()
    return (
      xmlDeclaration(context.charset) + escapeXmlForCharset(text.slice(DECLARATION.length), context.charset)
    )
  }
}
