/** A seeded source of choices, for scripts that run without fast-check. */
export function randomFrom(seed) {
  let state = seed >>> 0 || 1
  const next = () => (state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32
  const below = (count) => Math.floor(next() * count)
  return { below, chance: (share = 0.5) => next() < share, pick: (items) => items[below(items.length)] }
}
