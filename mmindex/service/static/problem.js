// A failure whose message is meant for the user.
export class Problem extends Error {
  // `field` is the option that it concerns, and `status` that of the server's answer.
  constructor(message, field = null, status = null) {
    super(message);
    this.field = field;
    this.status = status;
  }
}
