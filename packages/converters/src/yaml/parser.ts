import { randomUUID } from 'node:crypto'
import { quote } from '@fastify-conneg/core/internal'
import type * as JsYaml from 'js-yaml'
import { tooDeep } from '../reading/guards.js'
import { CORE_TYPES, INDEX, Scalar } from './scalar.js'
import type { Source } from './source.js'

/** Stands for a plain `<<` key, which no quoted key can then be taken for. */
export const MERGE_KEY = randomUUID()

const HAS_CONTENT = /^[ \t]*[^\s#]/m

/** A sequence or mapping with its place, or an alias of one. */
export class Collection {
  constructor(
    readonly content: unknown[] | Record<string, unknown>,
    readonly index: number,
    readonly isAlias: boolean,
    private readonly source: Source,
  ) {}

  // js-yaml turns a key into a string, and asks an object with a tag of its own how.
  get [Symbol.toStringTag](): string {
    return 'Collection'
  }

  toString(): never {
    throw this.source.malformed(this.index, 'a key must be a scalar, not a sequence or mapping')
  }
}

/** Gives a function that parses a body into strings, nulls, `Scalar`s and `Collection`s, leaving types to the schema. */
export function createParser(library: typeof JsYaml): (source: Source) => unknown {
  const schema = untypedSchema(library)
  return (source) => {
    const starts: number[] = []
    const documentStarts: number[] = []
    function listener(event: 'open' | 'close', state: JsYaml.State): void {
      if (event === 'close') state.result = locate(state, starts.pop()!, source)
      else if (starts.push(state.position) === 1) documentStarts.push(state.position)
    }
    let documents: unknown[]
    try {
      // js-yaml counts scalars and its own look-ahead as levels. The exact depth is checked on binding.
      documents = library.loadAll(source.text, { schema, listener, maxDepth: source.limits.depth + 3 })
    } catch (error) {
      throw error instanceof library.YAMLException ? explain(error, source, starts.at(-1)) : error
    }
    if (!HAS_CONTENT.test(source.text)) throw source.malformed(0, 'the body holds no document')
    // js-yaml would take the start of "---word" for a marker, and drop it.
    const glued = documentStarts.find(
      (index) => index >= 3 && /^---\S/.test(source.text.slice(index - 3, index + 1)),
    )
    if (glued !== undefined)
      throw source.malformed(
        glued - 3,
        'text follows "---" without a space. Add one, or put the text in quotes',
      )
    const [first = 0, second] = documents.flatMap((document, index) => (document === null ? [] : index))
    if (second === undefined) return documents[first]
    throw source.malformed(
      documentStarts[second]!,
      'a second document starts here, but a body holds only one',
    )
  }
}

function locate({ result, kind }: JsYaml.State, index: number, source: Source): unknown {
  if (result === null) return null
  const isAlias = kind === null
  if (typeof result === 'string') {
    if (isAlias) source.expand(result, index)
    return INDEX.test(result) ? new Scalar(result, 'string') : result
  }
  if (result instanceof Scalar) {
    if (isAlias) source.expand(result.text, index)
    else result.index = index
    return result
  }
  if (!(result instanceof Collection))
    return new Collection(result as Collection['content'], index, isAlias, source)
  return isAlias ? new Collection(result.content, index, true, source) : result
}

function textOf(node: unknown): string {
  if (node instanceof Scalar) return node.text
  return node === MERGE_KEY ? '<<' : typeof node === 'string' ? node : ''
}

function untypedSchema({ FAILSAFE_SCHEMA, Type }: typeof JsYaml): JsYaml.Schema {
  return FAILSAFE_SCHEMA.extend({
    implicit: [
      new Type('?', {
        kind: 'scalar',
        resolve: (data) => typeof data === 'string' && (data === '<<' || Scalar.mayHaveType(data)),
        construct: (data) => (data === '<<' ? MERGE_KEY : new Scalar(data as string, 'plain')),
      }),
    ],
    explicit: [
      new Type('tag:yaml.org,2002:str', { kind: 'scalar', construct: textOf }),
      ...Object.entries(CORE_TYPES).map(
        ([name, pattern]) =>
          new Type(`tag:yaml.org,2002:${name}`, {
            kind: 'scalar',
            resolve: (data) => pattern.test(textOf(data)),
            construct: (data) => new Scalar(textOf(data), 'tagged'),
          }),
      ),
    ],
  })
}

function explain({ reason, mark }: JsYaml.YAMLException, source: Source, nodeStart = 0): Error {
  if (reason.startsWith('nesting exceeded'))
    return source.errorAt(mark.position, (place) => tooDeep(source.limits, place))
  const tag = /^unknown tag !<(.*)>$/s.exec(reason)?.[1]?.replace('tag:yaml.org,2002:', '!!')
  if (tag !== undefined)
    return source.malformed(nodeStart, `the tag ${quote(tag)} is not one of YAML's core schema. Remove it`)
  return source.malformed(mark.position, reason.length > 120 ? `${reason.slice(0, 120)}…` : reason)
}
