-- +goose Up

-- How often close_older_ways has run. A link that is not stored is sealed under this number.
ALTER TABLE accounts ADD ways_closed bigint NOT NULL DEFAULT 0;

-- True from when close_older_ways cancels a code until a sweep has put that in the trail.
ALTER TABLE invitations ADD cancellation_unrecorded boolean NOT NULL DEFAULT false;
CREATE INDEX ON invitations (id) WHERE cancellation_unrecorded;

-- Ends everything that was begun or sent to get someone into an account. Nothing is left to compare,
-- so undoing a change revives none of it. A new kind of way in gets a line here.
-- +goose StatementBegin
CREATE FUNCTION close_older_ways(owner_id uuid, spared_agent uuid DEFAULT NULL) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    UPDATE accounts SET ways_closed = ways_closed + 1 WHERE person_id = owner_id AND revoked_at IS NULL;
    DELETE FROM resets WHERE person_id = owner_id;
    DELETE FROM held_resets WHERE person_id = owner_id;
    DELETE FROM help_calls WHERE person_id = owner_id AND agent_id IS DISTINCT FROM spared_agent;
    DELETE FROM sessions WHERE person_id = owner_id AND string_to_array(methods, ' ') && '{reset_link,help_desk_reset}';
    UPDATE invitations SET state = 'cancelled', cancellation_unrecorded = true WHERE person_id = owner_id AND restores AND state = 'open';
END
$$;

CREATE FUNCTION note_new_credentials() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    -- An agent who replaces a lost phone is still on the call.
    PERFORM close_older_ways(NEW.person_id,
        CASE WHEN NEW.password_hash = OLD.password_hash AND NEW.answers_hash = OLD.answers_hash THEN NEW.phone_set_by END);
    RETURN NULL;
END
$$;

CREATE FUNCTION note_new_recovery_code() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM close_older_ways(NEW.person_id);
    RETURN NULL;
END
$$;

CREATE FUNCTION note_new_email() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM close_older_ways(NEW.id);
    RETURN NULL;
END
$$;
-- +goose StatementEnd

-- Triggers call it, so that no page, import or command can forget to. They wait for the commit,
-- by when the reset that made a change has become an ordinary session.
CREATE CONSTRAINT TRIGGER closes_older_ways AFTER UPDATE OF password_hash, sealed_seed, passkeys, phone_sealed, answers_hash ON accounts
    INITIALLY DEFERRED FOR EACH ROW
    WHEN ((NEW.password_hash, NEW.sealed_seed, NEW.passkeys, NEW.phone_sealed, NEW.answers_hash)
        IS DISTINCT FROM (OLD.password_hash, OLD.sealed_seed, OLD.passkeys, OLD.phone_sealed, OLD.answers_hash))
    EXECUTE FUNCTION note_new_credentials();
CREATE CONSTRAINT TRIGGER closes_older_ways AFTER INSERT ON recovery_codes
    INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note_new_recovery_code();
CREATE CONSTRAINT TRIGGER closes_older_ways AFTER UPDATE OF email ON people
    INITIALLY DEFERRED FOR EACH ROW WHEN (lower(NEW.email) <> lower(OLD.email)) EXECUTE FUNCTION note_new_email();

-- Restoring codes that a new password or number has already overtaken.
UPDATE invitations i SET state = 'cancelled', cancellation_unrecorded = true FROM accounts a
WHERE a.person_id = i.person_id AND i.restores AND i.state = 'open' AND greatest(a.password_set_at, a.phone_set_at) > i.issued_at;
