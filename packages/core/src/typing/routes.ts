// Fastify's handler types are aliases, which cannot be extended. This file therefore adds an overload to each method
// that declares a route. TypeScript tries that overload first, and falls back to Fastify's own if a call does not
// match.
import type {
  ContextConfigDefault,
  FastifyBaseLogger,
  FastifyRequest,
  FastifySchema,
  FastifyTypeProvider,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerBase,
  RawServerDefault,
  RouteGenericInterface,
  RouteHandlerMethod,
  RouteOptions,
  RouteShorthandOptions,
} from 'fastify'
import type { Projection, Revision } from '../plan/option-types.js'
import type { DirectiveWith } from './directives.js'
import type { Rows, StreamedBody } from './rows.js'
import type { SchemaHints } from './schema-libraries.js'

/** The route options whose types depend on their own values, or on the route's schemas. Other packages add theirs. */
// eslint-disable-next-line @typescript-eslint/no-unused-vars
export interface InferredRouteOptions<Caught extends readonly unknown[], Request = FastifyRequest> {
  /** The projection that decides which tagged properties the route writes and reads. */
  projection?: string | RequestCallback<Request, ReturnType<Exclude<Projection, string>>>
  /**
   * Returns the resource's current revision. The suite derives an `ETag` for each representation, and answers 304 or
   * 412 before the handler runs.
   */
  revision?: RequestCallback<Request, ReturnType<Revision>>
  /** The file name for a successful response. The extension of the chosen format is added. */
  download?: string | RequestCallback<Request, string | undefined>
}

/** It is declared as a method, so that it also accepts a function that is typed for a wider or a narrower request. */
type RequestCallback<Request, Result> = { ask(request: Request): Result }['ask']

/** A route of @fastify/websocket has another kind of handler, so it must fall through to that plugin's overload. */
type NoSocket = 'websocket' extends keyof RouteShorthandOptions ? { websocket?: false } : unknown

/** A type parameter that is not inferred yet is `never`. That would hide the handler's return type from `view()`. */
type OrDefault<Generic> = [Generic] extends [never] ? RouteGenericInterface : Generic

type WithStreamedBody<Generic, Body> = Omit<Generic, 'Body'> & { Body: StreamedBody<Body> }

/** What may be sent in place of `Data`. */
type Instead<Data> = Rows<Data> | DirectiveWith<Data> | AnyView

interface AnyView {
  mediaType: string
  render(...args: never[]): unknown
}

type HandlerResult<Result> =
  Result | Instead<Awaited<Result>> | Promise<Awaited<Result> | Instead<Awaited<Result>>>

type WidenedHandler<Handler extends (...args: never[]) => unknown> = (
  this: ThisParameterType<Handler>,
  ...args: Parameters<Handler>
) => HandlerResult<ReturnType<Handler>>

type WithHandler<Of extends { options: unknown; handler: unknown }> = Of['options'] & {
  handler: Of['handler']
}

/** The option and handler types of one route, from Fastify's type arguments and the inferred ones. */
interface Route<
  Server extends RawServerBase,
  Request extends RawRequestDefaultExpression<Server>,
  Reply extends RawReplyDefaultExpression<Server>,
  Provider extends FastifyTypeProvider,
  Logger extends FastifyBaseLogger,
  Declared extends RouteGenericInterface,
  Config,
  Schema extends FastifySchema,
  Streams,
  Caught extends readonly unknown[],
  Known extends RouteGenericInterface = OrDefault<Declared>,
  Generic extends RouteGenericInterface = [Streams] extends [true]
    ? WithStreamedBody<Known, FastifyRequest<Known, Server, Request, NoInfer<Schema>, Provider>['body']>
    : Known,
> {
  /* eslint-disable @typescript-eslint/no-redundant-type-constituents -- Other packages fill them in. */
  options: Omit<
    RouteShorthandOptions<Server, Request, Reply, Generic, Config, Schema, Provider, Logger>,
    keyof InferredRouteOptions<[]> | 'streamBody'
  > &
    InferredRouteOptions<
      Caught,
      NoInfer<
        FastifyRequest<Generic, RawServerDefault, RawRequestDefaultExpression, Schema, Provider, Config>
      >
    > &
    NoSocket & {
      /** Makes `request.body` an async iterable of a list's rows, which are read and validated as the handler asks for them. */
      streamBody?: Streams
      schema?: SchemaHints | object
    }
  /* eslint-enable @typescript-eslint/no-redundant-type-constituents */
  handler: WidenedHandler<
    RouteHandlerMethod<Server, Request, Reply, Generic, Config, NoInfer<Schema>, Provider, Logger>
  >
}

declare module 'fastify' {
  interface RouteShorthandMethod<RawServer, RawRequest, RawReply, TypeProvider, Logger> {
    <
      Generic extends RouteGenericInterface = RouteGenericInterface,
      Config = ContextConfigDefault,
      const Schema extends FastifySchema = FastifySchema,
      Streams extends boolean = boolean,
      Caught extends readonly unknown[] = readonly unknown[],
    >(
      path: string,
      options: Route<
        RawServer,
        RawRequest,
        RawReply,
        TypeProvider,
        Logger,
        Generic,
        Config,
        Schema,
        Streams,
        Caught
      >['options'],
      handler: Route<
        RawServer,
        RawRequest,
        RawReply,
        TypeProvider,
        Logger,
        Generic,
        Config,
        Schema,
        Streams,
        Caught
      >['handler'],
    ): FastifyInstance<RawServer, RawRequest, RawReply, Logger, TypeProvider>
    <
      Generic extends RouteGenericInterface = RouteGenericInterface,
      Config = ContextConfigDefault,
      const Schema extends FastifySchema = FastifySchema,
    >(
      path: string,
      handler: Route<
        RawServer,
        RawRequest,
        RawReply,
        TypeProvider,
        Logger,
        Generic,
        Config,
        Schema,
        boolean,
        []
      >['handler'],
    ): FastifyInstance<RawServer, RawRequest, RawReply, Logger, TypeProvider>
    <
      Generic extends RouteGenericInterface = RouteGenericInterface,
      Config = ContextConfigDefault,
      const Schema extends FastifySchema = FastifySchema,
      Streams extends boolean = boolean,
      Caught extends readonly unknown[] = readonly unknown[],
    >(
      path: string,
      options: WithHandler<
        Route<RawServer, RawRequest, RawReply, TypeProvider, Logger, Generic, Config, Schema, Streams, Caught>
      >,
    ): FastifyInstance<RawServer, RawRequest, RawReply, Logger, TypeProvider>
  }

  interface FastifyInstance<RawServer, RawRequest, RawReply, Logger, TypeProvider> {
    route<
      Generic extends RouteGenericInterface = RouteGenericInterface,
      Config = ContextConfigDefault,
      const Schema extends FastifySchema = FastifySchema,
      Streams extends boolean = boolean,
      Caught extends readonly unknown[] = readonly unknown[],
    >(
      options: WithHandler<
        Route<RawServer, RawRequest, RawReply, TypeProvider, Logger, Generic, Config, Schema, Streams, Caught>
      > &
        Pick<RouteOptions, 'method' | 'url'>,
    ): FastifyInstance<RawServer, RawRequest, RawReply, Logger, TypeProvider>
  }

  interface FastifyReply<
    RouteGeneric,
    RawServer,
    RawRequest,
    RawReply,
    ContextConfig,
    SchemaCompiler,
    TypeProvider,
    ReplyType,
  > {
    send(
      ...args: unknown extends ReplyType ? [payload?: ReplyType] : [payload: ReplyType | Instead<ReplyType>]
    ): FastifyReply<
      RouteGeneric,
      RawServer,
      RawRequest,
      RawReply,
      ContextConfig,
      SchemaCompiler,
      TypeProvider
    >
  }
}
