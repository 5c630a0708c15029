-- +goose Up

-- Who acts for whom, or is about to, for the rules on passwords (4.3.2c) and terms (6a).
-- It does not say what a delegation opens today.
CREATE VIEW open_delegations AS
    SELECT delegate_id, patient_id, started_at FROM delegations WHERE closed_on IS NULL;
