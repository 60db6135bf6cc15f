import type { Converter } from '@fastify-conneg/model'
import type { ConnegError } from '@fastify-conneg/model/internal/basics'
import {
  checkSchemaWith,
  type ConverterSet,
  type Format,
  type Offer,
} from '@fastify-conneg/model/internal/converters'
import { takesBody, type Consumes } from './consumes.js'
import { consumesFor } from './formats.js'
import type { Projection } from './option-types.js'
import type { Settings } from './options.js'
import type { RequestSchemas } from './request-schemas.js'
import type { ProjectedResponseSchema, ResponseSchemas } from './response-schemas.js'
import type { Route } from './route.js'

interface CheckedRoute {
  route: Route
  negotiates: boolean
  settings: Settings
  converters: ConverterSet
  projection: Projection | undefined
  requestSchemas: RequestSchemas
  responseSchemas: ResponseSchemas
}

/** Checks that a route's converters can handle its schemas. A default format that fails is dropped with a warning. */
export class FormatCheck {
  readonly warnings: string[] = []

  constructor(private readonly plan: CheckedRoute) {}

  /**
   * Throws if the offer's converter cannot write one of the route's responses. Returns the projected schemas that it
   * checked.
   */
  checkWriting(offer: Offer): ProjectedResponseSchema[] {
    const { projection, settings, responseSchemas, negotiates } = this.plan
    const { converter } = offer
    if (!converter || offer.native || !negotiates) return []
    const names =
      typeof projection === 'function' ? [undefined, ...Object.keys(settings.projections)] : [projection]
    const projectedSchemas = responseSchemas
      .forOffer(offer)
      .filter(([status]) => converter.writesProblems || !/^[45]/.test(status))
      .flatMap(([, responseSchema]) => names.map((name) => responseSchema.forProjection(name)))
    for (const { shape } of projectedSchemas)
      this.warnings.push(...checkSchemaWith(converter, shape, 'write'))
    return projectedSchemas
  }

  /** Throws if the format's converter cannot read the route's body. */
  checkReading(format: Format): void {
    const { route, requestSchemas, negotiates } = this.plan
    const requestSchema = negotiates && route.methods.some(takesBody) ? requestSchemas.for(format) : undefined
    if (requestSchema && format.converter)
      this.warnings.push(...checkSchemaWith(format.converter, requestSchema.modelled.model.shape, 'read'))
  }

  /**
   * Returns the default offers that pass the check. If the first offer fails, it throws, because that offer has no
   * fallback.
   */
  writable(offers: readonly Offer[]): readonly Offer[] {
    const dropped = this.#failingConverters(offers, 'written', (offer) => this.checkWriting(offer))
    return offers.filter(({ converter }) => !dropped.includes(converter!))
  }

  /** Returns the formats that the route reads, without the default formats that fail the check. */
  readable(entries: readonly string[]): Consumes {
    const { converters } = this.plan
    const consumes = consumesFor(entries, converters)
    if (consumes.declared) return consumes
    const dropped = this.#failingConverters(consumes.formats, 'read', (format) => this.checkReading(format))
    return dropped.length === 0
      ? consumes
      : consumesFor([...entries, ...dropped.map(({ name }) => `!${name}`)], converters)
  }

  #failingConverters<T extends Format>(
    formats: readonly T[],
    use: string,
    check: (format: T) => unknown,
  ): Converter[] {
    const dropped: Converter[] = []
    for (const format of formats) {
      const { converter } = format
      if (!converter || dropped.includes(converter)) continue
      try {
        check(format)
      } catch (error) {
        const isSchemaFault = (error as ConnegError).code !== 'FST_CONNEG_UNKNOWN_PROJECTION'
        if (!isSchemaFault || converter === formats[0]!.converter) throw error
        dropped.push(converter)
        this.warnings.push(`"${converter.name}" is not ${use}. ${(error as Error).message}`)
      }
    }
    return dropped
  }
}
