-- +goose Up

-- A link or code that starts a password reset.
CREATE TABLE resets (
    secret_hash bytea PRIMARY KEY,
    person_id   uuid NOT NULL REFERENCES accounts,
    method      text NOT NULL,
    -- A hash of the password and contacts it was sent under. It dies when any of them changes.
    basis       bytea NOT NULL,
    expires_at  timestamptz NOT NULL
);
CREATE INDEX ON resets (person_id);

-- A trigger notes these, so that no way of changing a file can leave the old address untold.
CREATE TABLE contact_changes (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    person_id uuid NOT NULL REFERENCES people,
    old_email text NOT NULL
);

-- +goose StatementBegin
CREATE FUNCTION note_contact_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO contact_changes (person_id, old_email)
    SELECT person_id, OLD.email FROM accounts WHERE person_id = OLD.id AND revoked_at IS NULL;
    RETURN NULL;
END
$$;
-- +goose StatementEnd
CREATE TRIGGER contact_changed AFTER UPDATE OF email, phone ON people FOR EACH ROW
    WHEN (lower(NEW.email) <> lower(OLD.email)
        OR right(regexp_replace(NEW.phone, '\D', '', 'g'), 10) <> right(regexp_replace(OLD.phone, '\D', '', 'g'), 10))
    EXECUTE FUNCTION note_contact_change();

-- A restoring invitation gives new credentials to the account that its person already has.
ALTER TABLE invitations ADD restores boolean NOT NULL DEFAULT false;

-- Patients who have said that they cannot get in, and so may be checked again for a PIN.
CREATE TABLE restorations (
    person_id  uuid PRIMARY KEY REFERENCES accounts,
    expires_at timestamptz NOT NULL
);

-- The one caller whom each help-desk agent may act for at the moment.
CREATE TABLE help_calls (
    agent_id   uuid PRIMARY KEY REFERENCES people,
    person_id  uuid NOT NULL REFERENCES accounts CHECK (person_id <> agent_id),
    expires_at timestamptz NOT NULL
);

-- Resets that wait for a second person, because of the number they would go to.
CREATE TABLE held_resets (
    id           uuid PRIMARY KEY,
    person_id    uuid NOT NULL UNIQUE REFERENCES accounts,
    requested_by uuid NOT NULL REFERENCES people,
    phone_hash   bytea NOT NULL,
    expires_at   timestamptz NOT NULL
);

-- Lockouts and failed phone authentications that nobody has looked at yet (4.3.4e, 10.1a).
-- The trail keeps each one, and its review.
CREATE TABLE alerts (
    id        uuid PRIMARY KEY,
    person_id uuid NOT NULL REFERENCES accounts,
    kind      text NOT NULL,
    times     integer NOT NULL,
    last_at   timestamptz NOT NULL,
    address   text NOT NULL,
    UNIQUE (person_id, kind)
);
