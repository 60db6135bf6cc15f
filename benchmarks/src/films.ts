const string = { type: 'string' }

export const filmSchema = {
  type: 'object',
  required: ['id', 'title', 'director', 'year', 'rating', 'available', 'code', 'summary'],
  properties: {
    id: { type: 'integer' },
    title: string,
    director: string,
    year: { type: 'integer' },
    rating: { type: 'number' },
    available: { type: 'boolean' },
    code: string,
    summary: string,
  },
}

export const listSchema = { type: 'array', items: filmSchema }

/** Every tenth title has a character that XML must escape. */
export function film(id: number) {
  return {
    id,
    title: id % 10 === 5 ? `Night & Day, part ${id}` : `The Long Afternoon ${id}`,
    director: `Director no. ${id % 17}`,
    year: 1920 + (id % 100),
    rating: 5 + (id % 50) / 10,
    available: id % 3 !== 0,
    code: String(id).padStart(5, '0'),
    summary: `A story in ${id} scenes about a town by the sea.`,
  }
}

export type Film = ReturnType<typeof film>

export function films(count: number): Film[] {
  return Array.from({ length: count }, (_, index) => film(index + 1))
}
