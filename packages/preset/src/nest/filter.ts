import { Problem } from '@fastify-conneg/model'
import { toError } from '@fastify-conneg/model/internal'
import { HttpException, Logger, NotFoundException, type ArgumentsHost, type HttpServer } from '@nestjs/common'
import { BaseExceptionFilter } from '@nestjs/core'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { problemOf } from './problem.js'

/**
 * Puts an exception on Fastify's path for errors, where the suite answers it. Nest's error handler is on that path and
 * asks the filters once more. Sent again from there, the error goes on to the next handler.
 */
export class ProblemFilter extends BaseExceptionFilter {
  readonly #logger = new Logger('ExceptionsHandler')
  /** Each reply's error as Fastify has it. What Nest's error handler makes of that lacks its code and its headers. */
  readonly #onPath = new WeakMap<FastifyReply, unknown>()

  constructor(adapter: HttpServer, app: FastifyInstance) {
    super(adapter)
    app.addHook('onError', (_request, reply, error, done) => {
      this.#onPath.set(reply, error)
      this.#logIfUnexpected(reply, error)
      done()
    })
  }

  override catch(exception: unknown, host: ArgumentsHost): void {
    // Without an answer, Nest goes on to its default filter for GraphQL or messages.
    if (host.getType() !== 'http') return
    const http = host.switchToHttp()
    const reply = http.getResponse<FastifyReply | FastifyReply['raw']>()
    const isNoError = exception instanceof HttpException && exception.getStatus() < 400
    if (isNoError || this.applicationRef!.isHeadersSent(reply)) return super.catch(exception, host)

    // Middleware has only Node's own response.
    if (!('raw' in reply)) return http.getNext<(error: Error) => void>()(this.#errorFor(exception))
    if (this.#onPath.has(reply)) {
      const error = this.#onPath.get(reply)
      this.#onPath.delete(reply)
      reply.send(error instanceof HttpException ? problemOf(error) : toError(error))
    } else if (reply.request.is404 && exception instanceof NotFoundException) sendNotFound(reply)
    else reply.send(this.#errorFor(exception))
  }

  /** Unlike Fastify, Nest trusts only some errors with their status. That of a failed call to another server is a 500. */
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

  /** Fastify's logger is off in most Nest apps. An exception handler may yet give the error a lower status. */
  #logIfUnexpected(reply: FastifyReply, error: unknown): void {
    if (error instanceof Problem || error instanceof HttpException) return
    const log = () => void (reply.statusCode >= 500 && this.#logger.error(error))
    reply.then(log, log)
  }
}

/** Sends what Fastify's own not-found handler does, which the suite turns into a 404, a 405 or an answer to OPTIONS. */
function sendNotFound(reply: FastifyReply): void {
  const { method, url } = reply.request
  reply.code(404).send({ message: `Route ${method}:${url} not found`, error: 'Not Found', statusCode: 404 })
}
