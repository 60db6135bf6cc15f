import type { Limits } from '@fastify-conneg/core'
import { connegError, positionOf, type ConnegError } from '@fastify-conneg/core/internal'

const SPACE_OR_COMMENT = /\s+|#.*/y
const CHARACTERS_PER_NODE = 64

/** One YAML body: the places in its text, and how far its aliases have expanded. */
export class Source {
  #expanded = 0

  constructor(
    readonly text: string,
    readonly limits: Readonly<Limits>,
  ) {}

  /** Makes an error about the first token at or after `index`. `create` gets a phrase such as `at line 3, column 7`. */
  errorAt(index: number, create: (place: string) => ConnegError): ConnegError {
    const { line, column } = positionOf(this.text, this.#tokenAt(index))
    return Object.assign(create(`at line ${line}, column ${column}`), { extensions: { line, column } })
  }

  malformed(index: number, cause: string): ConnegError {
    return this.errorAt(index, (place) =>
      connegError('FST_CONNEG_MALFORMED_BODY', `Malformed YAML ${place}: ${cause}.`),
    )
  }

  /** Counts a node that an alias repeats. A long text counts as many, as it costs as much to whoever uses the body. */
  expand(node: unknown, index: number): void {
    this.#expanded += 1 + (typeof node === 'string' ? Math.floor(node.length / CHARACTERS_PER_NODE) : 0)
    const most = this.limits.expandedNodes
    if (this.#expanded <= most) return
    throw this.errorAt(index, (place) =>
      connegError(
        'FST_CONNEG_LIMIT_EXCEEDED',
        `The body's aliases expand to more than ${most} nodes (limits.expandedNodes) ${place}.`,
      ),
    )
  }

  #tokenAt(index: number): number {
    let start = index
    SPACE_OR_COMMENT.lastIndex = index
    while (SPACE_OR_COMMENT.test(this.text)) start = SPACE_OR_COMMENT.lastIndex
    return start < this.text.length ? start : Math.min(index, this.text.length)
  }
}
