import type { Converter, Formats, Negotiated } from '@fastify-conneg/model'
import type { BodySettings } from '@fastify-conneg/model/internal/basics'
import '@fastify/accepts'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Projection, Revision } from './plan/option-types.js'
import type { Negotiation } from './plan/options.js'
import './typing/routes.js'
import './typing/schema-libraries.js'

declare module '@fastify-conneg/model/internal/basics' {
  interface Host {
    request: FastifyRequest
    reply: FastifyReply
  }
}

declare module 'fastify' {
  interface RouteShorthandOptions extends BodySettings {
    /**
     * The formats that the route writes, with the preferred one first. Defaults to the scope's, or else to JSON and
     * XML.
     */
    produces?: Formats
    /** The formats that the route reads. Also takes ranges (`image/*`) and exclusions (`!text/plain`). */
    consumes?: Formats
    /** Converters for this route only. They take precedence over the scope's converters. */
    converters?: readonly Converter[]
    /** The projection that decides which tagged properties the route writes and reads. */
    projection?: Projection
    /** Lets clients narrow the response with `?fields=` and `?exclude=`. */
    fields?: boolean
    /** Adds an `ETag` to each representation, and answers with 304 or 412 before the handler runs. */
    revision?: Revision
    /** The file name under which a successful response is downloaded. The chosen format's extension is added. */
    download?: string | ((request: FastifyRequest) => string | undefined)
    /** Makes `request.body` an async iterable of rows. Each row is read and validated when the handler asks for it. */
    streamBody?: boolean
    /** `false` leaves request and response bodies to Fastify. Interceptors and exception handlers still apply. */
    negotiate?: boolean
  }

  interface FastifyInstance {
    /**
     * Sets defaults, such as `produces`, `consumes` and `projection`, for the routes of this scope and its
     * descendants. A route's own options take precedence.
     */
    setNegotiation(negotiation: Negotiation): this
    /** Adds a converter for this scope and its descendants. It replaces one of the same name. */
    addConverter(converter: Converter): this
    /** Returns a table of all routes, with the formats that each one consumes and produces, and its interceptors. */
    printNegotiation(): string
  }

  interface FastifyRequest {
    /** The format in which the handler's data will be written. */
    readonly negotiated: Negotiated
  }
}
