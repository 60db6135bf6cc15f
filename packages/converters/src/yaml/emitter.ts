import {
  checkIndentation,
  createNumberPut,
  put,
  putText,
  scalarPiece,
  writeToBuffer,
  type Emitter,
  type GeneratedFormat,
  type OutputBuffer,
  type Piece,
  type PutScalar,
} from '@fastify-conneg/model/internal/writing'
import { formatNumber } from './dump.js'
import { formatSimpleString, indented, writeYaml } from './writer.js'

/**
 * Code is generated only up to this indentation. Otherwise a recursive schema would need a function for every depth.
 */
const MAX_GENERATED_INDENT = 32

const putNumber = createNumberPut(formatNumber)
const emitters = new Map<string, Emitter>()

/** Writes data with the generic writer, and indents all lines except the first. */
function writeGeneric(data: object, indent: string): string {
  return indented(writeYaml(data, 'utf-8'), indent)
}

/** Checks that indentation will not make the output too large. The schema does not limit how deeply this data nests. */
function checkOutputSize(out: OutputBuffer, data: unknown): unknown {
  if (typeof data === 'object') checkIndentation(data, true, out.overheadLimitFor(data))
  return data
}

/**
 * The emitter for a value in a block mapping or sequence. A member's output starts after its key's colon, and an item's
 * at the start of its line. Both end with a line break.
 */
function nestedEmitter(role: 'member' | 'item', indent: string): Emitter {
  const key = role + indent
  if (!emitters.has(key)) emitters.set(key, createNested(role, indent))
  return emitters.get(key)!
}

function createNested(role: 'member' | 'item', indent: string): Emitter {
  const prefix = role === 'member' ? ' ' : `${indent}- `
  const format = (data: unknown) =>
    role === 'member'
      ? writeGeneric({ k: data }, indent).slice('k:'.length)
      : indent + writeGeneric([data], indent)
  const putString: PutScalar<string> = (out, at, text) =>
    putText(out, at, formatSimpleString(text) ?? format(text).slice(prefix.length, -1))
  // An item's dash overwrites one space of the indentation in its first line.
  const end = (empty: string) => (out: OutputBuffer, at: number, start: number) => {
    if (at === start) return putText(out, role === 'member' ? at - 1 : at, `${prefix}${empty}\n`)
    if (role === 'item') out.bytes[start + indent.length] = 0x2d
    return at
  }
  const block = (lines: Piece[], empty: string) => [
    role === 'member' ? '\n' : '',
    START,
    ...lines,
    put(end(empty), 'start'),
  ]
  return {
    key: role + indent,
    data: () => (out, at, data) => putText(out, at, format(checkOutputSize(out, data))),
    null: () => [`${prefix}null\n`],
    scalar(_shape, scalar) {
      const quote = scalar.type === 'date' ? "'" : ''
      return [prefix + quote, scalarPiece(scalar, putString, putNumber), `${quote}\n`]
    },
    ...(indent.length < MAX_GENERATED_INDENT && collections(`${indent}  `, block)),
  }
}

/** Formats a key, including its colon. */
function formatKey(name: string): string {
  const isOrdinary = name.length < 100 && formatSimpleString(name) === name
  return isOrdinary ? `${name}:` : writeYaml({ [name]: 0 }, 'utf-8').slice(0, -' 0\n'.length)
}

const START = { code: 'const start = at' }

function collections(
  indent: string,
  block: (lines: Piece[], empty: string) => Piece[],
): Pick<Emitter, 'object' | 'list'> {
  return {
    list: (_shape, items) => block([items(() => nestedEmitter('item', indent))], '[]'),
    object(_shape, members) {
      const keys = members.properties.map(({ name }) => formatKey(name))
      if (keys.some((key) => key.includes('\n'))) return undefined
      const declared = members.properties.map((property, index) =>
        members.declared(property, { before: [indent + keys[index]!], ...nestedEmitter('member', indent) }),
      )
      const others = members.undeclared(
        () => (out, at, key, data) =>
          putText(out, at, indent + writeGeneric({ [key]: checkOutputSize(out, data) }, indent)),
      )
      return block([...declared, others], '{}')
    },
  }
}

const root = (): Emitter => ({
  key: 'root',
  data: () => (out, at, data) => putText(out, at, writeYaml(checkOutputSize(out, data), 'utf-8')),
  ...collections('', (lines, empty) => [
    ...lines,
    put((out, at) => (at === 0 ? putText(out, at, `${empty}\n`) : at)),
  ]),
})

/** The generated writer for YAML. */
export const generatedYaml: GeneratedFormat = {
  write: (value, _context, codegen) => writeToBuffer(codegen.putFor('yaml', root), value),
}
