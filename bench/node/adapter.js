// The package's own adapter evicts entries. This one keeps them all, and is the
// cheapest there can be: no I/O and no copying. Each model gets its own instance.
export default class Adapter {
  #entries = new Map();
  #byUid = new Map();
  async upsert(id, payload) {
    this.#entries.set(id, payload);
    if (payload.uid) this.#byUid.set(payload.uid, payload);
  }
  async find(id) { return this.#entries.get(id); }
  async findByUid(uid) { return this.#byUid.get(uid); }
  async consume(id) { this.#entries.get(id).consumed = Math.floor(Date.now() / 1000); }
}
