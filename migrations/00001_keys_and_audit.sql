-- +goose Up

-- Each key is wrapped by the master key, which lives outside the database.
CREATE TABLE data_keys (
    id      integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    purpose text    NOT NULL CHECK (purpose IN ('seal', 'hash')),
    wrapped bytea   NOT NULL
);
-- A keyed hash cannot be redone without the secret it hides, so its key never changes.
CREATE UNIQUE INDEX one_hash_key ON data_keys (purpose) WHERE purpose = 'hash';

-- +goose StatementBegin
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME USING ERRCODE = 'insufficient_privilege';
END
$$;
-- +goose StatementEnd

-- No foreign keys: an event outlives what it speaks of, and writing one locks nothing.
CREATE TABLE audit_events (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at              timestamptz NOT NULL,
    class           text NOT NULL CHECK (class IN ('authentication', 'access', 'change', 'system')),
    kind            text NOT NULL,
    actor_id        uuid,
    organization_id uuid,
    person_id       uuid,
    address         text NOT NULL,
    agent           text NOT NULL,
    details         jsonb NOT NULL
);
CREATE INDEX ON audit_events (person_id, class, id) WHERE person_id IS NOT NULL;
CREATE INDEX ON audit_events (actor_id, id) WHERE actor_id IS NOT NULL;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_events
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
