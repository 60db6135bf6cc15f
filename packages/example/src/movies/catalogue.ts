import { EventEmitter, once } from 'node:events'
import { classics } from './classics.js'
import { isSame } from './compare.js'
import type { Movie, MovieInput } from './schemas.js'

const KEPT_VERSIONS = 20

export class MovieNotFound extends Error {
  constructor(id: number) {
    super(`There is no film with the id ${id}.`)
  }
}

export class DuplicateMovie extends Error {
  constructor(
    readonly imdb: string,
    /** The film's index in the list that was being saved. */
    readonly index: number,
  ) {
    super(`Another film has the IMDb number ${imdb}.`)
  }
}

export class StaleEdit extends Error {
  constructor(readonly saved: Movie) {
    super(`The film with the id ${saved.id} has been changed meanwhile.`)
  }
}

/**
 * An in-memory substitute for a database. It knows nothing about HTTP or formats: exception handlers map its errors to
 * statuses.
 */
export class Catalogue {
  readonly #movies = new Map<number, Movie>()
  /** The latest versions of each film, including the current one. */
  readonly #versions = new Map<number, Movie[]>()
  // Each open event stream adds a listener, so there is no limit on listeners.
  readonly #changes = new EventEmitter().setMaxListeners(0)
  #lastId = 0
  #revision = 0

  constructor() {
    this.reset()
  }

  /** Resets the catalogue to the sixteen sample films. */
  reset(): void {
    this.#movies.clear()
    this.#versions.clear()
    this.#lastId = 0
    for (const input of classics) this.#save(++this.#lastId, input, new Date('2025-01-01'))
  }

  get lastId(): number {
    return this.#lastId
  }

  /** Counts the changes to the catalogue. */
  get revision(): number {
    return this.#revision
  }

  all(): Movie[] {
    return [...this.#movies.values()]
  }

  /** Yields one film at a time, like a database cursor. */
  async *cursor(afterId = 0): AsyncGenerator<Movie> {
    for (const movie of this.#movies.values()) if (movie.id > afterId) yield movie
  }

  /**
   * Yields the films after `afterId`, and then each new film. It keeps only the last id, so a slow client misses no
   * film and needs no queue.
   */
  async *follow(afterId: number, signal: AbortSignal): AsyncGenerator<Movie> {
    // An id from before a restart may be greater than the last id.
    for (let id = Math.min(afterId, this.#lastId) + 1; ; id++) {
      while (id > this.#lastId) await once(this.#changes, 'change', { signal })
      const movie = this.#movies.get(id)
      if (movie) yield movie
    }
  }

  /** Yields the catalogue's revision whenever it differs from the last one seen. */
  async *revisions(seen: number, signal: AbortSignal): AsyncGenerator<number> {
    for (;;) {
      if (seen === this.#revision) await once(this.#changes, 'change', { signal })
      yield (seen = this.#revision)
    }
  }

  changedAt(id: number): Date | undefined {
    const movie = this.#movies.get(id)
    return movie && new Date(movie.updated)
  }

  find(id: number | undefined): Movie | undefined {
    return id === undefined ? undefined : this.#movies.get(id)
  }

  /** Returns the film that has exactly these values, if there is one. */
  findSame(input: MovieInput): Movie | undefined {
    return this.all().find((movie) => isSame(movie, input))
  }

  /** Returns the version of a film that has this `updated` value. */
  version(id: number, updated: string | undefined): Movie | undefined {
    return this.#versions.get(id)?.find((version) => version.updated === updated)
  }

  get(id: number): Movie {
    const movie = this.#movies.get(id)
    if (!movie) throw new MovieNotFound(id)
    return movie
  }

  add(input: MovieInput): Movie {
    return this.saveAll([{ input }])[0]!
  }

  /** `basedOn` is the film's `updated` value at the time when the edit began. */
  replace(id: number, input: MovieInput, basedOn?: string): Movie {
    const saved = this.get(id)
    if (basedOn !== undefined && basedOn !== saved.updated) throw new StaleEdit(saved)
    return this.saveAll([{ id, input }])[0]!
  }

  /** Saves all the films, or none of them. A change that has an `id` replaces that film. */
  saveAll(changes: { id?: number; input: MovieInput }[]): Movie[] {
    const replaced = new Set(changes.map(({ id }) => id))
    const taken = new Set(this.all().map(({ id, imdb }) => (replaced.has(id) ? undefined : imdb)))
    for (const [index, imdb] of changes.map(({ input }) => input.imdb).entries()) {
      if (imdb !== undefined && taken.has(imdb)) throw new DuplicateMovie(imdb, index)
      taken.add(imdb)
    }
    return changes.map(({ id, input }) => {
      const old = this.find(id)
      if (!old) return this.#save(++this.#lastId, input)
      // A client that may not see the fee cannot send it back, and must not erase it.
      const next = { licenceFee: old.licenceFee, ...input }
      if (isSame(old, next) && old.licenceFee === next.licenceFee) return old
      // Two changes in the same millisecond must still get different timestamps.
      return this.#save(old.id, next, new Date(Math.max(Date.now(), Date.parse(old.updated) + 1)))
    })
  }

  remove(id: number): Movie {
    const movie = this.get(id)
    this.#movies.delete(id)
    this.#versions.delete(id)
    this.#notifyChange()
    return movie
  }

  #save(id: number, input: MovieInput, updated = new Date()): Movie {
    const movie = { ...input, id, updated: updated.toISOString() }
    this.#movies.set(id, movie)
    this.#versions.set(id, [...(this.#versions.get(id) ?? []), movie].slice(-KEPT_VERSIONS))
    this.#notifyChange()
    return movie
  }

  #notifyChange(): void {
    this.#revision++
    this.#changes.emit('change')
  }
}
