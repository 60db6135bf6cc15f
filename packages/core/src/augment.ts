import type { Converter, Formats, Negotiated } from '@fastify-conneg/model'
import type { BodySettings } from '@fastify-conneg/model/internal'
import '@fastify/accepts'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Projection, Revision } from './plan/contracts.js'
import type { Negotiation } from './plan/options.js'
import './typing/routes.js'
import './typing/schema-libraries.js'

declare module '@fastify-conneg/model/internal' {
  interface Host {
    request: FastifyRequest
    reply: FastifyReply
  }
}

declare module 'fastify' {
  interface RouteShorthandOptions extends BodySettings {
    /** The formats that the route writes, its preferred one first. Without it: the scope's, else JSON and XML. */
    produces?: Formats
    /** The formats that the route reads. Also takes ranges (`image/*`) and exclusions (`!text/plain`). */
    consumes?: Formats
    /** Converters for this route alone. They go ahead of the scope's. */
    converters?: readonly Converter[]
    /** The projection that decides which tagged properties the route writes and reads. */
    projection?: Projection
    /** Lets clients narrow the response with `?fields=` and `?exclude=`. */
    fields?: boolean
    /** Gives each representation an `ETag`, and answers 304 and 412 before the handler. */
    revision?: Revision
    /** Names the file of a successful response. The chosen format's extension is added. */
    download?: string | ((request: FastifyRequest) => string | undefined)
    /** Makes `request.body` an async iterable of a list's rows, which are read and validated as the handler asks for them. */
    streamBody?: boolean
    /** `false` leaves bodies to Fastify. Interceptors and exception handlers still apply. */
    negotiate?: boolean
  }

  interface FastifyInstance {
    /** Sets what the routes of this scope and its descendants produce, consume and show, and how, unless they say so themselves. */
    setNegotiation(negotiation: Negotiation): this
    /** Adds a converter for this scope and its descendants. It replaces one of the same name. */
    addConverter(converter: Converter): this
    /** A table of every route with what it consumes and produces, and its interceptors. */
    printNegotiation(): string
  }

  interface FastifyRequest {
    /** The format in which the handler's data will be written. */
    readonly negotiated: Negotiated
  }
}
