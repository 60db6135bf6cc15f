import type { Limits } from '@fastify-conneg/model'
import { connegError, type ConnegError } from '@fastify-conneg/model/internal/basics'
import { positionOf } from '@fastify-conneg/model/internal/media'
import { tooDeepError } from '@fastify-conneg/model/internal/reading'
import {
  EVENT_ID,
  parseEvents,
  YAMLException,
  type DocumentEvent,
  type Event,
  type MappingEvent,
  type ScalarEvent,
  type SequenceEvent,
} from 'js-yaml'

export type NodeEvent = ScalarEvent | SequenceEvent | MappingEvent

const CORE_PREFIX = 'tag:yaml.org,2002:'

/** A YAML body as js-yaml's flat list of events. A node is identified by the index of its first event. */
export class YamlEvents {
  /** The root of the body's one document. */
  readonly root: number
  readonly #list: Event[]
  /** For a collection, the index after its last event. For an alias, the node that it names. */
  readonly #links: Int32Array
  #prefixes: Map<string, string> | undefined

  constructor(
    readonly text: string,
    limits: Pick<Limits, 'depth'>,
  ) {
    try {
      // js-yaml counts scalars and its own look-ahead as levels. `YamlReader` checks the exact depth.
      this.#list = parseEvents(text, { maxDepth: limits.depth + 3 })
    } catch (error) {
      if (!(error instanceof YAMLException)) throw error
      const { reason, mark } = error
      const explain = (place: string) =>
        reason.startsWith('nesting exceeded')
          ? tooDeepError(limits, place)
          : malformed(place, explainInvisibleCharacter(text, mark?.position ?? 0) ?? reason.slice(0, 120))
      throw this.#errorAtOffset(mark?.position ?? 0, explain)
    }
    this.#links = new Int32Array(this.#list.length)
    this.root = this.#onlyRoot(this.#link())
  }

  isAlias(node: number): boolean {
    return this.#list[node]!.type === EVENT_ID.ALIAS
  }

  /** The node itself, or the one that an alias names. */
  target(node: number): number {
    return this.isAlias(node) ? this.#links[node]! : node
  }

  event(node: number): NodeEvent {
    return this.#list[this.target(node)] as NodeEvent
  }

  /** The index after a node: its next sibling, or the end of its collection. */
  after(node: number): number {
    const { type } = this.#list[node]!
    return type === EVENT_ID.SEQUENCE || type === EVENT_ID.MAPPING ? this.#links[node]! : node + 1
  }

  isEnd(index: number): boolean {
    return this.#list[index]!.type === EVENT_ID.POP
  }

  /** Returns a node's tag. YAML's standard tags are returned in their short form, such as `!!int`. */
  tagOf({ tagStart, tagEnd }: NodeEvent): string | undefined {
    if (tagStart < 0) return undefined
    const written = this.text.slice(tagStart, tagEnd)
    const [, verbatim, handle = '!', suffix] = /^(?:!<(.*)>|(!(?:[\w-]*!)?)(.*))$/s.exec(written)!
    if (suffix === '' && handle === '!') return '!'
    const { directives } = this.#list[this.root - 1] as DocumentEvent
    this.#prefixes ??= new Map(
      directives.flatMap((each) => (each.kind === 'tag' ? [[each.handle, each.prefix]] : [])),
    )
    const full = verbatim ?? (this.#prefixes.get(handle) ?? (handle === '!!' ? CORE_PREFIX : handle)) + suffix
    return full.startsWith(CORE_PREFIX) ? `!!${full.slice(CORE_PREFIX.length)}` : full
  }

  describeLocation(node: number): string {
    return describePosition(positionOf(this.text, this.#offsetOf(node)))
  }

  /** Creates an error at a node's position. `create` receives a phrase such as `at line 3, column 7`. */
  errorAt(node: number, create: (place: string) => ConnegError): ConnegError {
    return this.#errorAtOffset(this.#offsetOf(node), create)
  }

  malformed(node: number, cause: string): ConnegError {
    return this.errorAt(node, (place) => malformed(place, cause))
  }

  #errorAtOffset(offset: number, create: (place: string) => ConnegError): ConnegError {
    const position = positionOf(this.text, Math.min(offset, this.text.length))
    return Object.assign(create(describePosition(position)), { extensions: position })
  }

  /** Returns a node's offset in the text. An empty scalar has none, and uses the offset of the preceding event. */
  #offsetOf(node: number): number {
    for (let index = node; index >= 0; index--) {
      const event = this.#list[index]!
      if (event.type === EVENT_ID.ALIAS) return event.anchorStart - 1
      if ('tagStart' in event && event.tagStart >= 0) return event.tagStart
      if ('start' in event) return event.start
      if ('valueStart' in event && event.valueStart >= 0)
        return event.valueStart - Number(/["']/.test(this.text[event.valueStart - 1] ?? ''))
    }
    return 0
  }

  /** Fills `#links`, and returns the root of each document. */
  #link(): number[] {
    const roots: number[] = []
    const open: number[] = []
    const anchors = new Map<string, number>()
    this.#list.forEach((event, index) => {
      if (event.type === EVENT_ID.POP) return void (this.#links[open.pop()!] = index + 1)
      if (event.type !== EVENT_ID.SCALAR && event.type !== EVENT_ID.ALIAS) open.push(index)
      if (event.type === EVENT_ID.DOCUMENT) return void roots.push(index + 1)
      if (event.anchorStart < 0) return
      const name = this.text.slice(event.anchorStart, event.anchorEnd)
      if (event.type !== EVENT_ID.ALIAS) return void anchors.set(name, index)
      const target = anchors.get(name) ?? -1
      if (target < roots.at(-1)!)
        throw this.malformed(index, 'an alias names an anchor that is not set before it')
      if (open.includes(target)) throw this.malformed(index, 'an alias refers to a node that contains it')
      this.#links[index] = target
    })
    return roots
  }

  #onlyRoot(roots: readonly number[]): number {
    const isEmpty = (node: number) => {
      const event = this.event(node)
      return event.type === EVENT_ID.SCALAR && event.valueStart < 0 && event.tagStart < 0
    }
    const [root = roots[0], second] = roots.filter((node) => !isEmpty(node))
    if (root === undefined) throw this.malformed(-1, 'the body holds no document')
    if (second !== undefined)
      throw this.malformed(second, 'a second document starts here, but a body holds only one')
    return root
  }
}

function describePosition({ line, column }: { line: number; column: number }): string {
  return `at line ${line}, column ${column}`
}

function malformed(place: string, cause: string): ConnegError {
  return connegError('FST_CONNEG_MALFORMED_BODY', `Malformed YAML ${place}: ${cause}.`)
}

/**
 * Explains a syntax error that an invisible character causes, in the error's line or the line above. js-yaml reports
 * only the consequence.
 */
function explainInvisibleCharacter(text: string, position: number): string | undefined {
  const [line = '', above = ''] = text
    .slice(Math.max(position - 400, 0), position + 1)
    .split('\n')
    .reverse()
  if (/^ *\t/.test(line)) return 'a tab indents the line. Use spaces'
  return /(?:^ *-?|:)\u00A0/m.test(`${above}\n${line}`)
    ? 'a no-break space here or in the line above stands where a space must. Replace it'
    : undefined
}
