import type { Shape } from '@fastify-conneg/model'
import { budgetOf } from '@fastify-conneg/model/internal'
import { shapeForName } from '../choices.js'
import { rootField } from '../layout.js'
import { Scanner } from '../scanner.js'
import { isStrict } from '../strict/layout.js'
import type { Context } from '../walk.js'
import { handOver } from './characters.js'
import { contentOf } from './contents.js'
import { Input } from './input.js'

const ENDS_BY_START = [
  ['<?', '?>'],
  ['<!--', '-->'],
  ['<!', '>'],
] as const

/**
 * Reads a document with code that is generated from the schema. The bytes must be valid UTF-8 without a byte-order
 * mark. The value equals that of `readXml`. For anything unexpected, the function returns `undefined`. It never
 * refuses a document, because only `readXml` decides what is invalid.
 */
export function readQuickly(bytes: Buffer, shape: Shape, context: Context): { value: unknown } | undefined {
  try {
    if (rootField(shape) || isStrict(shape)) return undefined
    const budget = budgetOf(context, bytes.length)
    const input = new Input(bytes, context, budget.valuesLeft)
    const value = readDocument(input, shape)
    budget.make(budget.valuesLeft - input.valuesLeft)
    return { value }
  } catch {
    return undefined
  }
}

function readDocument(input: Input, shape: Shape): unknown {
  input.descend(0)
  skipProlog(input)
  if (!input.child()) handOver()
  const root = shapeForName(shape, { local: input.localOf(input), uri: input.uri }) ?? handOver()
  const value = input.element(contentOf(root), 1)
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
    const [start, end] = ENDS_BY_START.find(([each]) => latin1.startsWith(each, at)) ?? []
    if (!start || !end) break
    const index = latin1.indexOf(end, at + start.length)
    input.at = index < 0 ? handOver() : index + end.length
  }
  if (input.at === 0) return
  const scanner = new Scanner(`${input.slice(0, input.at)}<a>`)
  if (scanner.openRoot().start !== scanner.text.length - '<a>'.length) handOver()
}
