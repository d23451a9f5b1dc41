SELECT day, breaches, round(penalty, 2) AS penalty FROM service_days;
