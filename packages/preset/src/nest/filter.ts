import { Problem } from '@fastify-conneg/model'
import { toError } from '@fastify-conneg/model/internal/basics'
import { HttpException, Logger, NotFoundException, type ArgumentsHost, type HttpServer } from '@nestjs/common'
import { BaseExceptionFilter } from '@nestjs/core'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { problemOf } from './problem.js'

/**
 * A NestJS exception filter that passes exceptions to Fastify's error handling, where the suite answers them. Nest's
 * own error handler runs there, and calls the filters a second time. This filter then sends the error again, which
 * passes it to the next error handler.
 */
export class ProblemFilter extends BaseExceptionFilter {
  readonly #logger = new Logger('ExceptionsHandler')
  /** The original error of each reply. Nest's error handler converts it to one without its code and headers. */
  readonly #originalErrors = new WeakMap<FastifyReply, unknown>()

  constructor(adapter: HttpServer, app: FastifyInstance) {
    super(adapter)
    app.addHook('onError', (_request, reply, error, done) => {
      this.#originalErrors.set(reply, error)
      this.#logIfUnexpected(reply, error)
      done()
    })
  }

  override catch(exception: unknown, host: ArgumentsHost): void {
    // For GraphQL or microservice messages, returning nothing makes Nest use its default filter.
    if (host.getType() !== 'http') return
    const http = host.switchToHttp()
    const reply = http.getResponse<FastifyReply | FastifyReply['raw']>()
    const isNoError = exception instanceof HttpException && exception.getStatus() < 400
    if (isNoError || this.applicationRef!.isHeadersSent(reply)) return super.catch(exception, host)

    // Middleware has only Node's own response.
    if (!('raw' in reply)) return http.getNext<(error: Error) => void>()(this.#errorFor(exception))
    if (this.#originalErrors.has(reply)) {
      const error = this.#originalErrors.get(reply)
      this.#originalErrors.delete(reply)
      reply.send(error instanceof HttpException ? problemOf(error) : toError(error))
    } else if (reply.request.is404 && exception instanceof NotFoundException) sendNotFound(reply)
    else reply.send(this.#errorFor(exception))
  }

  /**
   * Converts an exception to the error to send. Unlike Fastify, Nest uses the status of only some errors. For example,
   * a failed call to another server becomes a 500, whatever status its error has.
   */
  #errorFor(exception: unknown): Error {
    if (exception instanceof HttpException) return problemOf(exception)
    if (exception instanceof Problem) return exception
    if (this.isHttpError(exception)) {
      const { statusCode: status, message: detail } = exception
      return exception instanceof Error ? exception : new Problem({ status, detail }, { cause: exception })
    }
    const error = toError(exception)
    return 'status' in error || 'statusCode' in error ? new Error(error.message, { cause: exception }) : error
  }

  /**
   * Logs unexpected errors with Nest's logger, because Fastify's is off in most Nest apps. It waits for the response,
   * because an exception handler may still set a status below 500.
   */
  #logIfUnexpected(reply: FastifyReply, error: unknown): void {
    if (error instanceof Problem || error instanceof HttpException) return
    const log = () => void (reply.statusCode >= 500 && this.#logger.error(error))
    reply.then(log, log)
  }
}

/**
 * Sends the same body as Fastify's own not-found handler. The suite turns it into a 404, a 405 or a response to
 * OPTIONS.
 */
function sendNotFound(reply: FastifyReply): void {
  const { method, url } = reply.request
  reply.code(404).send({ message: `Route ${method}:${url} not found`, error: 'Not Found', statusCode: 404 })
}
