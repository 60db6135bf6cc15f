import type { Movie, MoviePage, PageQuery } from './schemas.js'

/** Filters by genre, and by each word of `q` in the title, director or year. Case and accents are ignored. */
export function matching(movies: Movie[], { q = '', genre }: PageQuery): Movie[] {
  const normalize = (text: string) => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase()
  const words = normalize(q).split(/\s+/)
  return movies.filter(({ title, director = '', year, genres = [] }) => {
    const text = normalize(`${title} ${director} ${year}`)
    return (genre === undefined || genres.includes(genre)) && words.every((word) => text.includes(word))
  })
}

/**
 * Returns the requested page of a list, or the last page if there are fewer. The HAL links keep the extension and the
 * rest of the query in `url`.
 */
export function pageOf(movies: Movie[], { page: wanted = 1, size = 12 }: PageQuery, url: string): MoviePage {
  const pages = Math.max(1, Math.ceil(movies.length / size))
  const page = Math.min(wanted, pages)
  const { pathname, searchParams } = new URL(url, 'http://localhost')
  const linkTo = (number: number) => {
    searchParams.set('page', String(number))
    return { href: `${pathname}?${searchParams.toString()}` }
  }
  return {
    page,
    pages,
    total: movies.length,
    items: movies.slice((page - 1) * size, page * size),
    _links: {
      self: linkTo(page),
      ...(page > 1 && { prev: linkTo(page - 1) }),
      ...(page < pages && { next: linkTo(page + 1) }),
    },
  }
}
