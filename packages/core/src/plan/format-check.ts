import type { Converter } from '@fastify-conneg/model'
import {
  checkWith,
  type ConnegError,
  type ConverterSet,
  type Format,
  type Offer,
} from '@fastify-conneg/model/internal'
import { takesBody, type Consumes } from './consumes.js'
import type { Projection } from './contracts.js'
import { consumesFor } from './formats.js'
import type { Inputs } from './inputs.js'
import type { Settings } from './options.js'
import type { Outputs, OutputView } from './outputs.js'
import type { Route } from './route.js'

interface Subject {
  route: Route
  negotiates: boolean
  settings: Settings
  converters: ConverterSet
  projection: Projection | undefined
  inputs: Inputs
  outputs: Outputs
}

/** Checks that a route's converters can handle its schemas. A default format that fails is dropped with a warning. */
export class FormatCheck {
  readonly warnings: string[] = []

  constructor(private readonly subject: Subject) {}

  /**
   * Throws if the offer's converter cannot write one of the route's responses. Returns the projected schemas that it
   * checked.
   */
  checkWriting(offer: Offer): OutputView[] {
    const { projection, settings, outputs, negotiates } = this.subject
    const { converter } = offer
    if (!converter || offer.native || !negotiates) return []
    const names =
      typeof projection === 'function' ? [undefined, ...Object.keys(settings.projections)] : [projection]
    const views = outputs
      .forOffer(offer)
      .filter(([status]) => converter.writesProblems || !/^[45]/.test(status))
      .flatMap(([, output]) => names.map((name) => output.view(name)))
    for (const { shape } of views) this.warnings.push(...checkWith(converter, shape, 'write'))
    return views
  }

  /** Throws if the format's converter cannot read the route's body. */
  checkReading(format: Format): void {
    const { route, inputs, negotiates } = this.subject
    const input = negotiates && route.methods.some(takesBody) ? inputs.for(format) : undefined
    if (input && format.converter)
      this.warnings.push(...checkWith(format.converter, input.modelled.model.shape, 'read'))
  }

  /**
   * Returns the default offers that pass the check. If the first offer fails, it throws, because that offer has no
   * fallback.
   */
  writable(offers: readonly Offer[]): readonly Offer[] {
    const lost = this.#failing(offers, 'written', (offer) => this.checkWriting(offer))
    return offers.filter(({ converter }) => !lost.includes(converter!))
  }

  /** Returns the formats that the route reads, without the default formats that fail the check. */
  readable(entries: readonly string[]): Consumes {
    const { converters } = this.subject
    const consumes = consumesFor(entries, converters)
    if (consumes.declared) return consumes
    const lost = this.#failing(consumes.formats, 'read', (format) => this.checkReading(format))
    return lost.length === 0
      ? consumes
      : consumesFor([...entries, ...lost.map(({ name }) => `!${name}`)], converters)
  }

  #failing<T extends Format>(formats: readonly T[], use: string, check: (format: T) => unknown): Converter[] {
    const lost: Converter[] = []
    for (const format of formats) {
      const { converter } = format
      if (!converter || lost.includes(converter)) continue
      try {
        check(format)
      } catch (error) {
        const isSchemaFault = (error as ConnegError).code !== 'FST_CONNEG_UNKNOWN_PROJECTION'
        if (!isSchemaFault || converter === formats[0]!.converter) throw error
        lost.push(converter)
        this.warnings.push(`"${converter.name}" is not ${use}. ${(error as Error).message}`)
      }
    }
    return lost
  }
}
