import { connegError } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'

type Render = (page: string, model: object) => Promise<string>

const ABSENT = 'fastify-conneg-absent-template'
// What the file system says of a name that no file can have.
const NO_PATH = /\b(?:ENAMETOOLONG|ENOTDIR)\b/
const MAX_REMEMBERED = 4096

/**
 * One registration of @fastify/view. That tells neither its root nor its extension, and each engine reports a missing
 * file in its own words. So it is asked once for a file that cannot exist, and its answer shows all three.
 */
export class Engine {
  readonly #known = new Map<string, boolean>()
  readonly #remembersMissing = process.env.NODE_ENV === 'production'

  private constructor(
    private readonly render: Render,
    /** What is put after a file's stem. Without it, @fastify/view would take the `.de` of `show.de` for an extension. */
    readonly extension: string,
    private readonly complaint: string,
  ) {}

  static async of(render: Render, suffix: string | undefined): Promise<Engine> {
    const complaint = (await failureOf(render, ABSENT + (suffix ?? ''))) ?? ''
    const usual = new RegExp(`${ABSENT}((?:\\.\\w+)*)`).exec(complaint)?.[1]
    return new Engine(render, suffix ?? usual ?? '', complaint)
  }

  /** What the engine says where a template is missing. It usually has the whole path. */
  complaintAbout(stem: string): string {
    return this.complaint.split(ABSENT).join(stem)
  }

  /** A template is there unless rendering it with an empty model fails just as a missing one does. */
  async has(stem: string): Promise<boolean> {
    let exists = this.#known.get(stem)
    if (exists !== undefined) return exists
    const failure = await failureOf(this.render, stem + this.extension)
    const isNoPath = failure !== undefined && NO_PATH.test(failure) && failure.includes(stem + this.extension)
    exists = failure !== this.complaintAbout(stem) && !isNoPath
    if (this.#known.size >= MAX_REMEMBERED) this.#known.clear()
    if (exists || this.#remembersMissing) this.#known.set(stem, exists)
    return exists
  }

  /** Renders through the reply, so that `reply.locals` count. */
  async renderFor(reply: FastifyReply, stem: string, model: object): Promise<string> {
    try {
      return await (reply as unknown as { viewAsync: Render }).viewAsync(stem + this.extension, model)
    } catch (error) {
      // The file may have been removed.
      this.#known.delete(stem)
      throw error
    }
  }
}

async function failureOf(render: Render, page: string): Promise<string | undefined> {
  try {
    await render(page, {})
    return undefined
  } catch (error) {
    return String((error as Error | undefined)?.message).replaceAll('\\', '/')
  }
}

/** The render function of the @fastify/view that a scope has, if any. */
export function rendererOf(scope: FastifyInstance): Render | undefined {
  const { view } = scope as { view?: unknown }
  return typeof view === 'function' ? (view as Render) : undefined
}

/** Unlike a `view` decorator of the app's own, @fastify/view comes with `reply.viewAsync`. */
export function hasEngine(scope: FastifyInstance): boolean {
  return rendererOf(scope) !== undefined && scope.hasReplyDecorator('viewAsync')
}

export function missingEngine(): Error {
  return connegError(
    'FST_CONNEG_MISSING_DEPENDENCY',
    'templates() renders through @fastify/view. Register that in this scope or above it, under its default "propertyName".',
  )
}
