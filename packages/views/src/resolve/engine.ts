import { connegError } from '@fastify-conneg/model/internal/basics'
import type { FastifyInstance, FastifyReply } from 'fastify'

type Render = (page: string, model: object) => Promise<string>

const MISSING_TEMPLATE = 'fastify-conneg-absent-template'
// The file system's error codes for a name that no file can have.
const INVALID_PATH_ERROR = /\b(?:ENAMETOOLONG|ENOTDIR)\b/
const MAX_CACHED = 4096

/**
 * Wraps one registration of @fastify/view. That plugin exposes neither its root nor its file extension, and each
 * template engine has its own message for a missing file. So this class renders a file that cannot exist, once, and
 * learns all three from the error.
 */
export class TemplateEngine {
  readonly #existsCache = new Map<string, boolean>()
  readonly #cachesMissing = process.env.NODE_ENV === 'production'

  private constructor(
    private readonly render: Render,
    /** Always appended to a file's name. Otherwise @fastify/view would read the `.de` of `show.de` as the extension. */
    readonly extension: string,
    private readonly missingFileMessage: string,
  ) {}

  static async of(render: Render, suffix: string | undefined): Promise<TemplateEngine> {
    const message = (await renderErrorMessage(render, MISSING_TEMPLATE + (suffix ?? ''))) ?? ''
    const defaultExtension = new RegExp(`${MISSING_TEMPLATE}((?:\\.\\w+)*)`).exec(message)?.[1]
    return new TemplateEngine(render, suffix ?? defaultExtension ?? '', message)
  }

  /** Returns the engine's error message for a missing template. The message usually contains the full path. */
  missingFileMessageFor(stem: string): string {
    return this.missingFileMessage.split(MISSING_TEMPLATE).join(stem)
  }

  /** Renders a template with an empty model. The template exists unless that fails with the missing-file error. */
  async has(stem: string): Promise<boolean> {
    let exists = this.#existsCache.get(stem)
    if (exists !== undefined) return exists
    const failure = await renderErrorMessage(this.render, stem + this.extension)
    const isInvalidPath =
      failure !== undefined && INVALID_PATH_ERROR.test(failure) && failure.includes(stem + this.extension)
    exists = failure !== this.missingFileMessageFor(stem) && !isInvalidPath
    if (this.#existsCache.size >= MAX_CACHED) this.#existsCache.clear()
    if (exists || this.#cachesMissing) this.#existsCache.set(stem, exists)
    return exists
  }

  /** Renders through the reply, so that `reply.locals` are included. */
  async renderFor(reply: FastifyReply, stem: string, model: object): Promise<string> {
    try {
      return await (reply as unknown as { viewAsync: Render }).viewAsync(stem + this.extension, model)
    } catch (error) {
      // The file may have been removed.
      this.#existsCache.delete(stem)
      throw error
    }
  }
}

async function renderErrorMessage(render: Render, page: string): Promise<string | undefined> {
  try {
    await render(page, {})
    return undefined
  } catch (error) {
    return String((error as Error | undefined)?.message).replaceAll('\\', '/')
  }
}

/** Returns the render function of a scope's @fastify/view, if the scope has one. */
export function renderFunctionOf(scope: FastifyInstance): Render | undefined {
  const { view } = scope as { view?: unknown }
  return typeof view === 'function' ? (view as Render) : undefined
}

/** Whether a scope has @fastify/view. `reply.viewAsync` distinguishes it from an app's own `view` decorator. */
export function hasEngine(scope: FastifyInstance): boolean {
  return renderFunctionOf(scope) !== undefined && scope.hasReplyDecorator('viewAsync')
}

export function missingEngineError(): Error {
  return connegError(
    'FST_CONNEG_MISSING_DEPENDENCY',
    'templates() renders through @fastify/view. Register that in this scope or above it, under its default "propertyName".',
  )
}
