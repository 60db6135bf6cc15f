import type { Shape } from '@fastify-conneg/model'
import { budgetOf } from '@fastify-conneg/model/internal/reading'
import { rootField } from '../../mapping/layout.js'
import { Scanner } from '../../parsing/scanner.js'
import { shapeForName } from '../branch-selection.js'
import type { XmlReadContext } from '../generic/reader-base.js'
import { hasXsdContent } from '../xsd-content/layout.js'
import { contentReaderOf } from './content-readers.js'
import { Input } from './input.js'
import { fallBack } from './text-reader.js'

const PROLOG_DELIMITERS = [
  ['<?', '?>'],
  ['<!--', '-->'],
  ['<!', '>'],
] as const

/**
 * Reads a document with code that is generated from the schema. The bytes must be valid UTF-8 without a byte-order
 * mark. The value equals that of `readXml`. For anything unexpected, the function returns `undefined`. It never
 * refuses a document, because only `readXml` decides what is invalid.
 */
export function readWithGeneratedCode(
  bytes: Buffer,
  shape: Shape,
  context: XmlReadContext,
): { value: unknown } | undefined {
  try {
    if (rootField(shape) || hasXsdContent(shape)) return undefined
    const budget = budgetOf(context, bytes.length)
    const input = new Input(bytes, context, budget.valuesLeft)
    const value = readDocument(input, shape)
    budget.charge(budget.valuesLeft - input.valuesLeft)
    return { value }
  } catch {
    return undefined
  }
}

function readDocument(input: Input, shape: Shape): unknown {
  input.checkDepth(0)
  skipProlog(input)
  if (!input.openChild()) fallBack()
  const root = shapeForName(shape, { local: input.localOf(input), uri: input.uri }) ?? fallBack()
  const value = input.element(contentReaderOf(root), 1)
  if (input.afterSpace(input.at) < input.end) new Scanner(input.slice(input.at, input.end)).closeRoot()
  return value
}

/**
 * Skips to the likely start of the root element, and lets `Scanner` confirm that the skipped text is a valid prolog.
 */
function skipProlog(input: Input): void {
  const { latin1 } = input
  for (;;) {
    const at = input.afterSpace(input.at)
    const [start, end] = PROLOG_DELIMITERS.find(([each]) => latin1.startsWith(each, at)) ?? []
    if (!start || !end) break
    const index = latin1.indexOf(end, at + start.length)
    input.at = index < 0 ? fallBack() : index + end.length
  }
  if (input.at === 0) return
  const scanner = new Scanner(`${input.slice(0, input.at)}<a>`)
  if (scanner.openRoot().start !== scanner.text.length - '<a>'.length) fallBack()
}
