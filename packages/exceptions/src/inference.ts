// In an ordinary array type, all handlers would have the same error type. These signatures infer the error type of each
// handler from its own `type`.
import type {} from '@fastify-conneg/core/internal'
import type {
  FastifyBaseLogger,
  FastifyPluginAsync,
  FastifyPluginCallback,
  FastifyPluginOptions,
  FastifyRegisterOptions,
  FastifyTypeProvider,
  RawServerBase,
  RegisterOptions,
} from 'fastify'
import type { ErrorClass, ExceptionHandler } from './handler.js'
import type { ExceptionsOptions } from './plugin.js'

type HandlerOf<Caught> = Omit<ExceptionHandler<Caught extends Error ? Caught : Error>, 'type'> & {
  /** Catches this class and its subclasses. With neither `type` nor `code`, the handler catches any error. */
  type?: ErrorClass<Caught & Error>
}

type Handlers<Caught extends readonly unknown[]> = {
  readonly [Index in keyof Caught]: HandlerOf<Caught[Index]>
}

type Settings<Caught extends readonly unknown[]> = Omit<
  Extract<ExceptionsOptions['exceptions'], object>,
  'handlers'
> & {
  handlers: Handlers<Caught>
}

type OptionsWith<Options, Caught extends readonly unknown[]> = RegisterOptions &
  Omit<Options, 'exceptions'> & { exceptions: Settings<Caught> }

type AnyPlugin<
  Options extends FastifyPluginOptions,
  Server extends RawServerBase,
  Provider extends FastifyTypeProvider,
  Logger extends FastifyBaseLogger,
> =
  | FastifyPluginCallback<Options, Server, Provider, Logger>
  | FastifyPluginAsync<Options, Server, Provider, Logger>

/**
 * A copy of Fastify's last `register` overload, which must stay the last. `Parameters` sees only the last overload, and
 * NestJS uses it to type its own `register`.
 */
type RegisterAny<Result> = <
  Options extends FastifyPluginOptions,
  Server extends RawServerBase,
  Provider extends FastifyTypeProvider,
  Logger extends FastifyBaseLogger,
>(
  plugin:
    | AnyPlugin<Options, Server, Provider, Logger>
    | Promise<{ default: AnyPlugin<Options, Server, Provider, Logger> }>,
  opts: FastifyRegisterOptions<Options>,
) => Result

declare module '@fastify-conneg/core/internal' {
  interface InferredRouteOptions<Caught> {
    /** The route's exception handlers. They are tried before those of the scope and the app. */
    exceptionHandlers?: Handlers<Caught>
  }
}

declare module 'fastify' {
  interface FastifyRegister<T> extends RegisterAny<T> {
    <Options extends ExceptionsOptions, Caught extends readonly unknown[]>(
      plugin: FastifyPluginAsync<Options> | Promise<{ default: FastifyPluginAsync<Options> }>,
      options: OptionsWith<NoInfer<Options>, Caught>,
    ): T
  }
}
