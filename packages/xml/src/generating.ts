import type { Shape, ValueRules, WriteContext } from '@fastify-conneg/model'
import { Job, Shaping, Writers, writeWith, type Generating, type Pen } from '@fastify-conneg/model/internal'
import { ElementEmitter } from './emitter.js'
import { fitToCharset } from './escape.js'
import { isMixed, isSpaced } from './mapping.js'
import { declaration, rootItems, XmlWriter } from './writer.js'

const DECLARATION = declaration('utf-8')
const END_OF_NAME = [0x20, 0x2f, 0x3e]

function createCachedWriter(job: Job): Pen {
  const writer = XmlWriter.for(job.shape)
  const put = job.putter('xml', () => ElementEmitter.root(writer, job.shape, [DECLARATION]))
  return (value) => {
    const { xml: draft, declarations } = writer.declaring(() => writeWith(put, value))
    if (declarations === '') return draft
    let end = DECLARATION.length
    while (!END_OF_NAME.includes(draft.bytes[end]!)) end++
    draft.insert(end, declarations)
    return draft
  }
}

/** Connects XML to the code generator, which creates a writer for each response schema. */
export const generatingXml: Generating = {
  takesData: true,

  pen: createCachedWriter,
  write: (value, { pretty }, job) => (pretty ? undefined : createCachedWriter(job)(value)),

  stream(context, job, list) {
    const writer = XmlWriter.for(list)
    if (context.pretty || isMixed(list) || isSpaced(list) || (job.takesData && !writer.mayHoldNull))
      return undefined
    const { name, tags } = writer.rootList
    const frame = writer.rows(context)
    const emitter = () => new ElementEmitter(writer, 'item', rootItems(name, job.shape), tags.defaultUri)
    return { start: frame.start(), row: job.putter('xml row', emitter), end: frame.end() }
  },
}

/** The converter's `compile` method. It returns a function that writes a handler's value as XML, for any charset. */
export function compileWriter(
  shape: Shape,
  rules: ValueRules,
): (value: unknown, context: WriteContext) => string {
  const job = new Job(new Writers(new Shaping({ rules, namesBranches: true })), shape, undefined)
  return (value, context) => {
    const text = createCachedWriter(job)(value).toText()
    return declaration(context.charset) + fitToCharset(text.slice(DECLARATION.length), context.charset)
  }
}
